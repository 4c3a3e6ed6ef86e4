-- Loaded and empty running by month and by the railway that a run leaves from: as it was, and then as it is planned.
-- The kilometre columns are null where a route that was used has no distance. A run with no route adds none.
-- A redirect counts as one more empty run, with its fee among the tariffs.
SELECT
    month,
    railway,
    CAST(sum(if(kind = 'loaded', wagons, 0)) AS BIGINT) AS loaded_wagons,
    CAST(sum(if(kind <> 'loaded', wagons, 0)) AS BIGINT) AS empty_wagons,
    if(count(distance_km) = count(days), sum(if(kind = 'loaded', wagons * distance_km, 0)), NULL) AS loaded_km,
    if(count(distance_km) = count(days), sum(if(kind <> 'loaded', wagons * distance_km, 0)), NULL) AS empty_km,
    empty_km / nullif(loaded_km + empty_km, 0) AS empty_km_share,
    sum(if(kind <> 'loaded', -amount, 0)) AS empty_tariffs
FROM ledger
LEFT JOIN input_stations AS stations ON stations.run_id = ledger.run_id AND station = origin
WHERE kind IN ('loaded', 'empty', 'redirect') AND month IS NOT NULL
GROUP BY month, railway
ORDER BY month, empty_km_share DESC, railway
