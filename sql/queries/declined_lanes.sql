-- Lanes on which wagons were declined in two months or more, by each month's run in force.
-- The break-even rate may need several loads to be added. The single-load rate needs no more than one.
WITH declined AS (
    SELECT month, run_id, origin, destination, wagons - served AS wagons, rate, break_even_rate, single_load_rate, reason
    FROM requests_in_force
    WHERE reason IS NOT NULL AND served < wagons
),
lanes AS (
    SELECT
        origin,
        destination,
        count(DISTINCT month) AS months_declined,
        max(month) AS last_month,
        CAST(sum(wagons) AS BIGINT) AS wagons_declined,
        sum(rate * wagons) / sum(wagons) AS rate,
        sum(break_even_rate * wagons) / sum(wagons) FILTER (break_even_rate IS NOT NULL) AS break_even_rate,
        first(reason ORDER BY month DESC, wagons DESC, reason) AS last_reason,
        sum(single_load_rate * wagons) / sum(wagons) FILTER (single_load_rate IS NOT NULL) AS single_load_rate,
        arg_max(run_id, month) AS run_id
    FROM declined
    GROUP BY origin, destination
    HAVING months_declined > 1
),
names AS MATERIALIZED (SELECT run_id, station, name FROM input_stations SEMI JOIN lanes USING (run_id))
SELECT
    origin,
    start.name AS origin_name,
    destination,
    finish.name AS destination_name,
    lanes.* EXCLUDE (origin, destination, run_id)
FROM lanes
JOIN names AS start ON start.run_id = lanes.run_id AND start.station = origin
JOIN names AS finish ON finish.run_id = lanes.run_id AND finish.station = destination
ORDER BY months_declined DESC, wagons_declined DESC, origin, destination
