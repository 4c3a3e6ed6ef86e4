-- The first row of each kind of run whose delays fit no route at all, as when they were made for other routes.
WITH lengths AS (SELECT DISTINCT loaded_days, empty_days FROM routes),
runs AS (
    SELECT 'loaded' AS kind, loaded_days AS days FROM lengths
    UNION
    SELECT 'empty', empty_days FROM lengths
)
SELECT min(row) AS row, kind
FROM delays
LEFT JOIN runs USING (kind, days)
WHERE kind IN ('loaded', 'empty')
GROUP BY kind
HAVING count(runs.days) = 0
ORDER BY row;
