-- Rows that name a request which is not listed: the first row for each such name.
SELECT min(row) AS row, request_id
FROM naming
ANTI JOIN requests USING (request_id)
WHERE request_id IS NOT NULL
GROUP BY request_id
ORDER BY row;
