-- Each client's profit over the whole of each month, under the run that is in force in it.
SELECT last_run_id, client, profit AS whole_profit
FROM profit_by_client
JOIN months USING (month)
