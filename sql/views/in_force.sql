-- Each time that a run was put in force. Publishing a plan or replan does so, unless it is a draft.
CREATE OR REPLACE VIEW decisions AS
SELECT run_id AS decision_id, run_id, published_by AS who, published_at AS decided_at
FROM runs
WHERE kind <> 'scenario' AND NOT draft
UNION ALL
SELECT parse_filename(filename, true), run_id, who, decided_at
FROM workspace_files('decisions/*.parquet')
SEMI JOIN runs USING (run_id);

-- The runs that have been in force. A later `decision_id` overrules an earlier one.
CREATE OR REPLACE VIEW chosen_runs AS
FROM runs
JOIN (SELECT run_id, max(decision_id) AS decision_id FROM decisions GROUP BY run_id) USING (run_id);

-- Each calendar day, with the one run that governs it. Look-ahead days are not covered.
CREATE OR REPLACE VIEW days_in_force AS
FROM book('days') SEMI JOIN runs USING (run_id);

-- A row a month: the plan it began with, and the run in force, which has the last word on what stays unserved.
CREATE OR REPLACE VIEW months AS
SELECT
    month,
    coalesce(arg_max(run_id, decision_id) FILTER (kind = 'plan'), arg_min(run_id, decision_id)) AS plan_run_id,
    arg_max(run_id, (coalesce(last_day, DATE '-infinity'), decision_id)) AS last_run_id
FROM chosen_runs
LEFT JOIN (SELECT run_id, max(date) AS last_day FROM days_in_force GROUP BY run_id) USING (run_id)
WHERE month IN (SELECT month FROM book('days'))
GROUP BY month;

-- The moves of each day from the run that governs it, so that sums count nothing twice.
CREATE OR REPLACE VIEW moves_in_force AS
SELECT days_in_force.month, moves.*
FROM moves
JOIN days_in_force ON days_in_force.run_id = moves.run_id AND days_in_force.date = moves.depart_date;
