-- Every run, newest first, with the last decision that put it in force.
SELECT
    run_id,
    runs.month,
    first_date,
    kind,
    label,
    CASE
        WHEN run_id IN (SELECT last_run_id FROM months) THEN 'in_force'
        WHEN decided_at IS NOT NULL THEN 'replaced'
        WHEN kind = 'scenario' THEN 'scenario'
        ELSE 'draft'
    END AS standing,
    profit,
    wagons_loaded,
    gap,
    published_by AS who,
    published_at,
    decided_by,
    decided_at
FROM runs
LEFT JOIN (
    SELECT run_id, arg_max(who, decision_id) AS decided_by, arg_max(decided_at, decision_id) AS decided_at
    FROM decisions
    GROUP BY run_id
) USING (run_id)
ORDER BY run_id DESC
