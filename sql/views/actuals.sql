-- What was really loaded, from the cases of plans and replans and from `railplan actuals`.
-- A newer source replaces what older ones say about the requests it names, from its first date to its last.
CREATE OR REPLACE VIEW actuals AS
WITH reported AS MATERIALIZED (
    SELECT run_id AS source, request_id, date, wagons
    FROM input_actuals
    SEMI JOIN chosen_runs USING (run_id)
    UNION ALL
    SELECT parse_filename(filename, true), request_id, date, wagons
    FROM workspace_files('actuals/*.parquet')
),
-- The dates that several sources speak for. They are matched before request ids, which every month may use again.
contested AS MATERIALIZED (
    FROM (
        SELECT source, CAST(unnest(generate_series(min(date), max(date), INTERVAL 1 DAY)) AS DATE) AS date
        FROM reported
        GROUP BY source
    )
    QUALIFY count(*) OVER (PARTITION BY date) > 1
),
rivals AS MATERIALIZED (
    FROM (SELECT DISTINCT request_id, date FROM reported SEMI JOIN contested USING (date))
    JOIN contested USING (date)
),
newest AS (
    SELECT request_id, date, max(source) AS newest_source
    FROM rivals
    SEMI JOIN reported USING (source, request_id)
    GROUP BY request_id, date
)
SELECT days_in_force.month, request_id, date, wagons
FROM reported
LEFT JOIN newest USING (request_id, date)
LEFT JOIN days_in_force USING (date)
WHERE source = coalesce(newest_source, source);
