from railplan.tables.sql_files import SQL_FOLDER, sql_text

__all__ = ["SQL_FOLDER", "sql_text"]
