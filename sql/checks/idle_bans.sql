-- Rows of the file of bans that forbid nothing: no request's load, and no route's empty run.
-- `bans` has a row for each place and name that a row of the file lists. `places` has each station under its own code,
-- under its railway, and under '', which stands for a blank end.
WITH ends AS (
    SELECT * REPLACE (coalesce(origin, '') AS origin, coalesce(destination, '') AS destination) FROM bans
), banned_loads AS (
    SELECT ends.row
    FROM (SELECT DISTINCT * FROM loads) AS loads
    JOIN places AS leaves ON leaves.station = loads.origin
    JOIN places AS enters ON enters.station = loads.destination
    JOIN ends ON ends.origin = leaves.place AND ends.destination = enters.place
    WHERE kind <> 'empty'
        AND (ends.cargo IS NULL OR ends.cargo = loads.cargo)
        AND (ends.client IS NULL OR ends.client = loads.client)
        AND (ends.request_id IS NULL OR ends.request_id = loads.request_id)
), of_empties AS (
    FROM ends WHERE kind <> 'loaded' AND coalesce(cargo, client, request_id) IS NULL AND row NOT IN (FROM banned_loads)
), routed AS (
    SELECT DISTINCT leaves.place AS origin, enters.place AS destination
    FROM routes
    JOIN (FROM places WHERE place IN (SELECT origin FROM of_empties)) AS leaves ON leaves.station = routes.origin
    JOIN (FROM places WHERE place IN (SELECT destination FROM of_empties)) AS enters
        ON enters.station = routes.destination
)
SELECT DISTINCT row
FROM bans
WHERE row NOT IN (FROM banned_loads UNION SELECT row FROM of_empties SEMI JOIN routed USING (origin, destination))
ORDER BY row;
