-- Requests on a lane that has no route. The few lanes are looked up among the millions of routes, not the reverse.
SELECT row, origin, destination
FROM requests
ANTI JOIN (FROM routes SEMI JOIN requests USING (origin, destination)) AS served USING (origin, destination)
WHERE origin IS NOT NULL AND destination IS NOT NULL
ORDER BY row;
