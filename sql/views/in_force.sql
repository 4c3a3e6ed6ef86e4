-- Each calendar day, with the one run that governs it: the newest plan or replan that covers the day.
-- A plan covers its month and a replan the rest of its month. Scenarios and look-ahead days cover nothing.
CREATE OR REPLACE VIEW days_in_force AS
SELECT date, arg_max(month, run_id) AS month, max(run_id) AS run_id
FROM (
    SELECT run_id, month, CAST(unnest(generate_series(first_date, last_date, INTERVAL 1 DAY)) AS DATE) AS date
    FROM runs
    WHERE kind <> 'scenario'
)
GROUP BY date;

-- A row a month: the plan it began with, and the newest run, which has the last word on what stays unserved.
CREATE OR REPLACE VIEW months AS
SELECT
    month,
    coalesce(max(run_id) FILTER (kind = 'plan'), min(run_id)) AS plan_run_id,
    max(run_id) AS last_run_id
FROM runs
WHERE kind <> 'scenario' AND month IN (SELECT month FROM days_in_force)
GROUP BY month;

-- The moves of each day from the run that governs it, so that sums count nothing twice.
CREATE OR REPLACE VIEW moves_in_force AS
SELECT days_in_force.month, moves.*
FROM moves
JOIN days_in_force ON days_in_force.run_id = moves.run_id AND days_in_force.date = moves.depart_date;
