-- The input of every run. A snapshot is stored once, and shows here once for each run that used it.
CREATE OR REPLACE MACRO input_table(name) AS TABLE
SELECT runs.run_id, stored.* EXCLUDE (snapshot)
FROM runs
JOIN snapshot_files(name) AS stored ON stored.snapshot = struct_extract(runs.snapshots, name);

CREATE OR REPLACE VIEW input_stations AS FROM input_table('stations');
CREATE OR REPLACE VIEW input_routes AS FROM input_table('routes');
CREATE OR REPLACE VIEW input_requests AS FROM input_table('requests');
CREATE OR REPLACE VIEW input_forecast AS FROM input_table('forecast');
CREATE OR REPLACE VIEW input_fleet AS FROM input_table('fleet');
CREATE OR REPLACE VIEW input_wagon_types AS FROM input_table('wagon_types');
CREATE OR REPLACE VIEW input_bans AS FROM input_table('bans');
CREATE OR REPLACE VIEW input_actuals AS FROM input_table('actuals');
