-- Planned profit by month and client. A month's rows add up to its profit.
-- Empty runs and idle wagons belong to no one client, so their cost is shared by loaded wagon-days.
WITH days AS MATERIALIZED (FROM days_in_force),
-- A row for each request of a run, and one for its empty runs.
moved AS MATERIALIZED (
    SELECT
        month,
        run_id,
        request_id,
        period,
        sum(wagons) AS wagons,
        sum(amount) AS amount,
        sum(wagons * (arrive_date - depart_date)) AS wagon_days
    FROM moves_in_force
    GROUP BY ALL
),
batches AS MATERIALIZED (
    SELECT run_id, depart_date, arrive_date, sum(wagons) AS wagons FROM moves WHERE period = 0 GROUP BY ALL
),
-- Wagons become idle when they come free or arrive, and stop being idle when they leave.
idle_changes AS (
    SELECT run_id, date, sum(wagons) AS wagons
    FROM (
        SELECT run_id, date, wagons FROM input_fleet
        UNION ALL
        SELECT run_id, arrive_date, wagons FROM batches
        UNION ALL
        SELECT run_id, depart_date, -wagons FROM batches
    )
    GROUP BY ALL
),
entries AS (
    SELECT month, client, moved.wagons, amount AS revenue, wagon_days
    FROM moved
    JOIN requests USING (run_id, request_id, period)
    UNION ALL BY NAME
    SELECT month, -amount AS cost FROM moved WHERE request_id IS NULL
    UNION ALL BY NAME
    SELECT days.month, idle_changes.wagons * idle_cost_per_day AS cost
    FROM days
    JOIN runs USING (run_id)
    JOIN idle_changes ON idle_changes.run_id = days.run_id AND idle_changes.date <= days.date
    UNION ALL BY NAME
    SELECT month, requests.client, shortfalls.cost AS penalty
    FROM months
    JOIN shortfalls ON shortfalls.run_id = last_run_id AND shortfalls.period = 0
    JOIN requests USING (run_id, request_id, period)
),
by_client AS (
    SELECT
        month,
        client,
        CAST(coalesce(sum(wagons), 0) AS BIGINT) AS wagons,
        coalesce(sum(revenue), 0) AS revenue,
        coalesce(sum(penalty), 0) AS penalties,
        coalesce(
            CASE
                WHEN sum(sum(wagon_days)) OVER whole IS NULL THEN sum(cost) -- nothing was loaded all month
                ELSE sum(sum(cost)) OVER whole * sum(wagon_days) / sum(sum(wagon_days)) OVER whole
            END,
            0
        ) AS shared_cost
    FROM entries
    GROUP BY month, client
    WINDOW whole AS (PARTITION BY month)
)
SELECT *, revenue - penalties - shared_cost AS profit
FROM by_client
WHERE wagons > 0 OR penalties <> 0 OR shared_cost <> 0
ORDER BY month, profit DESC, client
