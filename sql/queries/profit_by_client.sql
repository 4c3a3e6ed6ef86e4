-- Planned profit by month and client. Without replans, a month's rows add up to its plan's profit.
-- Empty runs, services and idle wagons belong to no one client, so their cost is shared by planned loaded wagon-days.
WITH days AS MATERIALIZED (FROM days_in_force),
chosen AS MATERIALIZED (FROM chosen_runs),
-- A replan takes its actuals off the volumes, so they stand in for the loadings planned before it.
-- Otherwise a missed loading that is ordered again would count twice, and one made on the replan's own day never.
settled AS MATERIALIZED (
    SELECT
        months.month,
        arg_max(replan.run_id, replan.decision_id) AS run_id,
        arg_max(replan.first_date, replan.decision_id) AS as_of
    FROM months
    JOIN chosen AS opening ON opening.run_id = plan_run_id
    JOIN chosen AS newest ON newest.run_id = last_run_id
    JOIN chosen AS replan ON replan.month = months.month AND replan.decision_id >= opening.decision_id
    WHERE replan.kind = 'replan'
        AND replan.first_date <= newest.first_date
        AND replan.run_id IN (SELECT run_id FROM input_actuals)
    GROUP BY months.month
),
-- A row for each request of a run, and one for its empty runs.
moved AS MATERIALIZED (
    SELECT
        month,
        moves.run_id,
        request_id,
        coalesce(depart_date < as_of, false) AS is_settled,
        sum(wagons) AS wagons,
        sum(amount) AS amount,
        sum(wagons * (arrive_date - depart_date)) AS wagon_days
    FROM moves
    JOIN (SELECT month, days.run_id, date, as_of FROM days LEFT JOIN settled USING (month)) AS in_force
        ON in_force.run_id = moves.run_id AND date = depart_date
    WHERE period = 0
    GROUP BY ALL
),
offers AS MATERIALIZED (SELECT run_id, request_id, client, rate FROM requests WHERE period = 0),
listed AS (
    SELECT month, request_id, arg_max(run_id, decision_id) AS run_id
    FROM offers
    JOIN (SELECT run_id, decision_id, month FROM chosen SEMI JOIN settled USING (month)) USING (run_id)
    GROUP BY ALL
),
-- An actual loading earns the rate in force on its day or, if its request was not listed then, the month's newest.
loadings AS (
    SELECT settled.month, actual.request_id, wagons, coalesce(offers.run_id, listed.run_id) AS run_id
    FROM settled
    JOIN input_actuals AS actual ON actual.run_id = settled.run_id AND actual.date BETWEEN settled.month AND as_of
    JOIN listed ON listed.month = settled.month AND listed.request_id = actual.request_id
    LEFT JOIN days ON days.date = actual.date
    LEFT JOIN offers ON offers.run_id = days.run_id AND offers.request_id = actual.request_id
),
-- A run that governs all its days has its idle cost in `runs`. For any other it is worked out day by day.
idling AS MATERIALIZED (
    SELECT
        run_id,
        chosen.month,
        idle_cost,
        idle_cost_per_day,
        coalesce(overflow_cost_per_day, 0) AS overflow_cost_per_day,
        count(*) = any_value(last_date - first_date) + 1 AS is_whole
    FROM days
    JOIN chosen USING (run_id)
    WHERE idle_cost <> 0
    GROUP BY run_id, chosen.month, idle_cost, idle_cost_per_day, overflow_cost_per_day
),
cut_short AS MATERIALIZED (FROM idling WHERE NOT is_whole),
last_days AS MATERIALIZED (SELECT run_id, max(date) AS last_day FROM days SEMI JOIN cut_short USING (run_id) GROUP BY ALL),
batches AS MATERIALIZED (
    SELECT run_id, origin, destination, depart_date, arrive_date, wagons
    FROM moves
    JOIN last_days USING (run_id)
    WHERE depart_date <= last_day
),
-- Wagons become idle when they come free or arrive, and stop being idle when they leave.
standing AS (
    SELECT run_id, station, days.month, sum(wagons) AS wagons
    FROM (
        SELECT run_id, station, date AS since, wagons FROM input_fleet JOIN last_days USING (run_id) WHERE date <= last_day
        UNION ALL
        SELECT run_id, destination, arrive_date, wagons FROM batches
        UNION ALL
        SELECT run_id, origin, depart_date, -wagons FROM batches
    )
    JOIN days USING (run_id)
    WHERE since <= date
    GROUP BY run_id, station, days.month, date
),
entries AS (
    SELECT month, client, if(is_settled, 0, wagons) AS wagons, if(is_settled, 0, amount) AS revenue, wagon_days
    FROM moved
    JOIN offers USING (run_id, request_id)
    UNION ALL BY NAME
    SELECT month, client, wagons, wagons * rate AS revenue FROM loadings JOIN offers USING (run_id, request_id)
    UNION ALL BY NAME
    SELECT month, -amount AS cost FROM moved WHERE request_id IS NULL
    UNION ALL BY NAME
    SELECT month, idle_cost AS cost FROM idling WHERE is_whole
    UNION ALL BY NAME
    SELECT
        standing.month,
        wagons * coalesce(place.idle_cost_per_day, cut_short.idle_cost_per_day)
        + greatest(wagons - max_standing, 0) * overflow_cost_per_day AS cost
    FROM standing
    JOIN cut_short USING (run_id)
    JOIN input_stations AS place USING (run_id, station)
    UNION ALL BY NAME
    SELECT month, offers.client, shortfalls.cost AS penalty
    FROM months
    JOIN shortfalls ON shortfalls.run_id = last_run_id AND shortfalls.period = 0
    JOIN offers USING (run_id, request_id)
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
