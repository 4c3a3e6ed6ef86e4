-- The loadings that were ordered for each day, by the run that was in force on it.
SELECT depart_date AS date, CAST(sum(wagons) AS BIGINT) AS wagons
FROM moves_in_force
WHERE kind = 'loaded'
GROUP BY depart_date
