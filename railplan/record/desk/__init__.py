"""What the desk keeps in a workspace: uploaded cases, pins, jobs and users. docs/operator.md describes them."""
