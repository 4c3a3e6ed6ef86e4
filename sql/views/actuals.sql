-- What was really loaded, from the cases of plans and replans and from `railplan actuals`.
-- A newer source replaces what older ones say about the requests it names, from its first date to its last.
CREATE OR REPLACE VIEW actuals AS
WITH reported AS MATERIALIZED (
    SELECT run_id AS source, request_id, date, wagons
    FROM input_actuals
    SEMI JOIN (FROM runs WHERE kind <> 'scenario') USING (run_id)
    UNION ALL
    SELECT parse_filename(filename, true), request_id, date, wagons
    FROM workspace_files('actuals/*.parquet')
),
spans AS MATERIALIZED (
    SELECT source, CAST(unnest(generate_series(min(date), max(date), INTERVAL 1 DAY)) AS DATE) AS date
    FROM reported
    GROUP BY source
),
-- Few sources span any one date, but every month may use the same request ids: so dates are matched first.
rivals AS MATERIALIZED (FROM (SELECT DISTINCT request_id, date FROM reported) JOIN spans USING (date)),
newest AS (
    SELECT request_id, date, max(source) AS source
    FROM rivals
    SEMI JOIN (SELECT DISTINCT source, request_id FROM reported) USING (source, request_id)
    GROUP BY request_id, date
)
SELECT days_in_force.month, request_id, date, CAST(sum(wagons) AS BIGINT) AS wagons
FROM reported
JOIN newest USING (source, request_id, date)
LEFT JOIN days_in_force USING (date)
GROUP BY ALL;
