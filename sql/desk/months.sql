-- Each month as it was first planned, and as it stands or ended: days gone by as done, the others as planned.
SELECT
    months.month,
    last_run_id,
    first_plan.wagons_loaded AS first_wagons,
    CAST(coalesce(whole.wagons, 0) AS BIGINT) AS whole_wagons,
    first_plan.revenue AS first_revenue,
    coalesce(whole.revenue, 0) AS whole_revenue,
    first_plan.profit AS first_profit,
    coalesce(whole.profit, 0) AS whole_profit,
    coalesce(whole.profit, 0) - first_plan.profit AS difference,
    (SELECT count(*) FROM chosen_runs WHERE chosen_runs.month = months.month AND kind = 'replan') AS replans
FROM months
JOIN runs AS first_plan ON first_plan.run_id = plan_run_id
LEFT JOIN (
    SELECT month, sum(wagons) AS wagons, sum(revenue) AS revenue, sum(profit) AS profit
    FROM profit_by_client
    GROUP BY month
) AS whole ON whole.month = months.month
ORDER BY months.month DESC
