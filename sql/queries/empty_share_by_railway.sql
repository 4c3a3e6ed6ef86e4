-- Loaded and empty running by month and by the railway that a run leaves from.
-- The kilometre columns are null where a route that was used has no distance.
SELECT
    month,
    railway,
    CAST(sum(if(kind = 'loaded', wagons, 0)) AS BIGINT) AS loaded_wagons,
    CAST(sum(if(kind = 'empty', wagons, 0)) AS BIGINT) AS empty_wagons,
    if(count(distance_km) = count(*), sum(if(kind = 'loaded', wagons * distance_km, 0)), NULL) AS loaded_km,
    if(count(distance_km) = count(*), sum(if(kind = 'empty', wagons * distance_km, 0)), NULL) AS empty_km,
    empty_km / nullif(loaded_km + empty_km, 0) AS empty_km_share,
    sum(if(kind = 'empty', -amount, 0)) AS empty_tariffs
FROM moves_in_force AS moved
JOIN input_stations AS stations ON stations.run_id = moved.run_id AND stations.station = moved.origin
GROUP BY month, railway
ORDER BY month, empty_km_share DESC, railway
