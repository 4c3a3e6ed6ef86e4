-- One station's wagons day by day: those that come free, arrive and leave, and those left standing overnight.
-- A wagon in a wash or a repair is counted as leaving when it starts, and as arriving when it ends.
WITH events AS (
    SELECT greatest(date, $first) AS day, wagons AS come_free FROM fleet
    UNION ALL BY NAME
    SELECT arrive_date AS day, if(kind = 'loaded', wagons, 0) AS unloaded, if(kind = 'loaded', 0, wagons) AS arrive_empty
    FROM moves
    WHERE destination = $station
    UNION ALL BY NAME
    SELECT depart_date AS day, if(kind = 'loaded', wagons, 0) AS leave_loaded, if(kind = 'loaded', 0, wagons) AS leave_empty
    FROM moves
    WHERE origin = $station
),
days AS (
    SELECT day, CAST(coalesce(sum(COLUMNS(* EXCLUDE day)), 0) AS BIGINT) AS "\0"
    FROM (SELECT CAST(unnest(generate_series($first, $last, INTERVAL 1 DAY)) AS DATE) AS day)
    LEFT JOIN events USING (day)
    GROUP BY day
)
SELECT
    *,
    CAST(sum(come_free + unloaded + arrive_empty - leave_loaded - leave_empty) OVER (ORDER BY day) AS BIGINT) AS left_standing
FROM days
ORDER BY day
