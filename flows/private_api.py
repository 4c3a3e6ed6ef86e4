"""A process that serves Prefect's API to one command, from a database in memory.

Prefect's own temporary server starts only after the client has loaded, and then loads every route, runs every
migration, registers blocks and starts background services. This one loads beside the client, with only those of
Prefect's routes that a flow run calls. It prints its address at once, so requests queue up until it is ready, and it
ends when its standard input closes, so it cannot outlive the command even if that is killed.
"""

import asyncio
import gc
import os
import shutil
import socket
import sys
import threading
from importlib import import_module

# The modules of prefect.server.api that flows and their tasks call, here or on Dask workers.
ROUTES = ("flows", "flow_runs", "admin", "events", "artifacts", "task_runs")


def main(home: str) -> None:
    gc.disable()  # loading Prefect makes many objects and no garbage
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # inherited; else each reply waits 40 ms for an ACK
    secret = f"/{os.urandom(16).hex()}"  # other users of the machine can reach the port
    print(f"http://127.0.0.1:{listener.getsockname()[1]}{secret}", flush=True)
    threading.Thread(target=_end_with_the_command, args=(home,), daemon=True).start()
    asyncio.run(_serve(listener, secret))


def _end_with_the_command(home: str) -> None:
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


async def _serve(listener: socket.socket, prefix: str) -> None:
    import uvicorn
    from fastapi import FastAPI

    # `include_router` would analyse every route a second time.
    routes = [route for name in ROUTES for route in import_module(f"prefect.server.api.{name}").router.routes]
    app = FastAPI(openapi_url=None)
    app.mount(prefix, FastAPI(routes=routes, openapi_url=None))
    await _create_tables()
    config = uvicorn.Config(app, lifespan="off", log_config=None, log_level="critical")
    gc.freeze()
    gc.enable()
    await uvicorn.Server(config).serve([listener])


async def _create_tables() -> None:
    """Today's tables, without the migrations that led to them. Only unique indexes matter in so small a database."""
    from prefect.server.database import orm_models, provide_database_interface
    from sqlalchemy.schema import CreateIndex, CreateTable

    engine = await provide_database_interface().engine()
    async with engine.begin() as connection:
        for table in orm_models.Base.metadata.tables.values():
            await connection.execute(CreateTable(table))
            for index in table.indexes:
                if index.unique:
                    await connection.execute(CreateIndex(index, if_not_exists=True))


if __name__ == "__main__":
    main(sys.argv[1])
