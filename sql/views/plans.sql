-- The tables of every plan, with the run they belong to. Period 0 is the month; later periods are its look-ahead.
CREATE OR REPLACE VIEW moves AS FROM run_files('moves') SEMI JOIN runs USING (run_id);
CREATE OR REPLACE VIEW requests AS FROM run_files('requests') SEMI JOIN runs USING (run_id);
CREATE OR REPLACE VIEW shortfalls AS FROM run_files('shortfalls') SEMI JOIN runs USING (run_id);
CREATE OR REPLACE VIEW limits AS FROM run_files('limits') SEMI JOIN runs USING (run_id);
CREATE OR REPLACE VIEW wagon_values AS FROM run_files('values') SEMI JOIN runs USING (run_id);
CREATE OR REPLACE VIEW orders AS FROM run_files('orders') SEMI JOIN runs USING (run_id);
CREATE OR REPLACE VIEW changes AS FROM run_files('changes') SEMI JOIN runs USING (run_id);
