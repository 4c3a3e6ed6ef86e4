-- Pins on a wagon that is not in the fleet.
SELECT row, wagon_number
FROM pins
ANTI JOIN fleet USING (wagon_number)
WHERE wagon_number IS NOT NULL
ORDER BY row;
