-- A typed Parquet file needs no tidying, and a copy of ten million routes would double the run's memory.
CREATE VIEW {table} AS
SELECT {columns} FROM read_parquet({path}, hive_partitioning = false);
