-- Fixes the list of runs, so that one published in the middle of a query shows in no view rather than in some.
CREATE SCHEMA pinned;
CREATE TABLE pinned.runs AS FROM main.runs;
CREATE OR REPLACE VIEW main.runs AS FROM pinned.runs;
