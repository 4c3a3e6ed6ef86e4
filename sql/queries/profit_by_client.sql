-- Profit by month and client: days gone by as they were, and the others as they are planned.
-- Empty runs, services and standing belong to no one client, so their cost is shared by loaded wagon-days.
WITH items AS (
    SELECT month, client, wagons, amount AS revenue, wagons * days AS wagon_days
    FROM ledger
    WHERE kind = 'loaded' AND request_id IS NOT NULL
    UNION ALL BY NAME
    SELECT month, -amount AS cost FROM ledger WHERE kind <> 'loaded'
    UNION ALL BY NAME
    SELECT month, client, (min_wagons - served) * shortfall_penalty AS penalty
    FROM requests_in_force
    WHERE served < min_wagons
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
    FROM items
    WHERE month IS NOT NULL
    GROUP BY month, client
    WINDOW whole AS (PARTITION BY month)
)
SELECT *, revenue - penalties - shared_cost AS profit
FROM by_client
WHERE wagons > 0 OR penalties <> 0 OR shared_cost <> 0
ORDER BY month, profit DESC, client
