FROM trips ORDER BY wagon_number, last_reported;
