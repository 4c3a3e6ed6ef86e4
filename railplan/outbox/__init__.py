"""What leaves the building: empty waybills, notices for clients, and the morning's digest. See docs/outbox.md."""
