-- The wagons of the station that is `asked` about, day by day: those that come free, arrive and leave, and those left
-- standing overnight. A wagon in a wash or a repair is counted as leaving when it starts, and as arriving when it ends.
WITH events AS (
    SELECT greatest(date, first_date) AS date, wagons AS come_free FROM fleet, asked
    UNION ALL BY NAME
    SELECT arrive_date AS date, if(kind = 'loaded', wagons, 0) AS unloaded, if(kind = 'loaded', 0, wagons) AS arrive_empty
    FROM moves
    JOIN asked ON destination = station
    UNION ALL BY NAME
    SELECT depart_date AS date, if(kind = 'loaded', wagons, 0) AS leave_loaded, if(kind = 'loaded', 0, wagons) AS leave_empty
    FROM moves
    JOIN asked ON origin = station
),
days AS (
    SELECT date, CAST(coalesce(sum(COLUMNS(* EXCLUDE date)), 0) AS BIGINT) AS "\0"
    FROM (SELECT CAST(unnest(generate_series(first_date, last_date, INTERVAL 1 DAY)) AS DATE) AS date FROM asked)
    LEFT JOIN events USING (date)
    GROUP BY date
)
SELECT
    *,
    CAST(sum(come_free + unloaded + arrive_empty - leave_loaded - leave_empty) OVER (ORDER BY date) AS BIGINT) AS left_standing
FROM days
ORDER BY date
