-- Each run of a wagon, worked out from the series of location exports. docs/analyst.md names its columns.
-- Where each sighting says that the wagon is bound. An empty wagon with no destination stands where it is. A loaded one
-- has no papers yet, so a later export tells. A row with no place tells nothing. Papers whose origin is their
-- destination were rewritten at unloading, and their time of departure is not that of a run.
WITH steady AS (
    -- A load does not come off on the way, so a weight that is lost while the papers stay is a slip. So is a
    -- destination that is lost for one export.
    SELECT * REPLACE (
        loaded OR coalesce(
            lag(loaded) OVER wagon AND departed = lag(departed) OVER wagon
                AND destination = lag(destination) OVER wagon AND station <> destination, false
        ) AS loaded,
        coalesce(destination, if(
            lag(departed) OVER wagon = lead(departed) OVER wagon AND lag(destination) OVER wagon <> station
                AND lag(destination) OVER wagon = lead(destination) OVER wagon, lag(destination) OVER wagon, NULL
        )) AS destination
    )
    FROM sightings
    WINDOW wagon AS (PARTITION BY wagon_number ORDER BY reported)
),
bound AS (
    SELECT
        * REPLACE (coalesce(seen, reported) AS seen, if(origin = destination, NULL, departed) AS departed),
        CASE
            WHEN NOT loaded THEN coalesce(destination, station)
            ELSE coalesce(destination, first_value(if(loaded, destination, '') IGNORE NULLS) OVER onward)
        END AS goal
    FROM steady
    WHERE loaded IS NOT NULL AND coalesce(station, destination) IS NOT NULL
    WINDOW onward AS (PARTITION BY wagon_number ORDER BY reported ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)
),
compared AS (
    SELECT
        *,
        lag(reported) OVER wagon AS reported_before,
        lag(station) OVER wagon AS station_before,
        lag(origin) OVER wagon AS origin_before,
        lag(km_left) OVER wagon AS km_before,
        coalesce(departed = lag(departed) OVER wagon, false) AS same_departure,
        coalesce(departed, reported) < lag(reported) OVER wagon + INTERVAL 84 HOUR AS left_soon, -- as over a weekend
        NOT loaded AND NOT lag(loaded) OVER wagon AND lag(station) OVER wagon <> lag(goal) OVER wagon
            AND goal NOT IN (lag(goal) OVER wagon, lag(station) OVER wagon)
            AND origin IS DISTINCT FROM lag(goal) OVER wagon AS changed_course
    FROM bound
    WINDOW wagon AS (PARTITION BY wagon_number ORDER BY reported)
),
-- An empty wagon under way that is next bound elsewhere may have arrived and left again. It was turned if its order or
-- its papers say so, or if it was too far away to arrive: no wagon covers 1,000 km a day. With no order, papers that
-- are changed before the wagon has left its origin are only a correction.
turned AS (
    SELECT
        *,
        coalesce(changed_course AND (
            (redirected_to = goal AND (left_soon OR (departed IS NULL AND station <> goal)))
            OR (station_before IS DISTINCT FROM origin_before AND (
                same_departure
                OR (origin = station_before AND left_soon)
                OR (origin IS NOT NULL AND reported < reported_before + INTERVAL 36 HOUR)
                OR km_before > 1000 * date_diff('hour', reported_before, reported) / 24
            ))
        ), false) AS is_turned
    FROM compared
),
-- A new leg begins with a turn, a change of load or of destination, or a new departure from the origin. A load that is
-- readdressed on its way keeps its time of departure, and so its leg. So does a wagon whose time of departure is
-- stamped anew before it can have got there and back.
marked AS (
    SELECT
        *,
        is_turned OR loaded IS DISTINCT FROM lag(loaded) OVER wagon
            OR (goal IS DISTINCT FROM lag(goal) OVER wagon AND NOT coalesce(
                departed = lag(departed) OVER wagon AND lag(station) OVER wagon <> lag(goal) OVER wagon, false
            ))
            OR coalesce(departed > lag(departed) OVER wagon AND departed >= lag(seen) OVER wagon
                AND lag(station) OVER wagon <> origin AND lag(departed) OVER wagon < lag(seen) OVER wagon
                AND (lag(station) OVER wagon = goal OR reported > lag(reported) OVER wagon + INTERVAL 36 HOUR), false)
            OR coalesce(loaded AND waybill <> lag(waybill) OVER wagon AND lag(station) OVER wagon <> origin, false)
            AS is_new
    FROM turned
    WINDOW wagon AS (PARTITION BY wagon_number ORDER BY reported)
),
numbered AS (
    SELECT
        *,
        sum(CAST(is_new AS INTEGER)) OVER (PARTITION BY wagon_number ORDER BY reported) AS leg
    FROM marked
),
legs AS (
    SELECT
        wagon_number,
        leg,
        any_value(loaded) AS loaded,
        nullif(arg_max(goal, reported), '') AS goal,
        arg_max(origin, reported) FILTER (origin <> goal) AS named_origin,
        arg_max(departed, reported) AS named_departure,
        bool_or(is_turned) AS is_turned,
        -- Papers that are kept through a turn tell of the first run.
        any_value(if(origin <> origin_before AND origin <> goal, origin, station_before)) FILTER (is_turned) AS turned_at,
        any_value(departed) FILTER (is_turned AND departed >= CAST(reported_before AS DATE) AND NOT same_departure)
            AS turned_on,
        arg_min(station, reported) AS first_station,
        arg_min(seen, reported) AS first_seen,
        arg_max(seen, reported) AS last_seen,
        arg_min_null(reported_before, reported) AS reported_before,
        min(reported) AS first_reported,
        max(reported) AS last_reported,
        arg_min(coalesce(arrived, seen), reported) FILTER (station = goal) AS arrived,
        list({'station': station, 'seen': seen}) FILTER (loaded) AS stops,
        arg_max(wagon_type, reported) AS wagon_type,
        arg_max(waybill, reported) AS waybill,
        arg_max(cargo, reported) AS cargo,
        arg_max(client, reported) AS client
    FROM numbered
    GROUP BY wagon_number, leg
),
-- A wagon that stands where its last leg took it may still show that leg's origin and departure. They are not its own.
placed AS (
    SELECT
        *,
        CASE
            WHEN is_turned THEN turned_at
            WHEN goal = lag(goal) OVER wagon AND first_station = goal
                AND (NOT loaded OR named_origin IS NULL OR named_departure = lag(named_departure) OVER wagon) THEN goal
            ELSE coalesce(named_origin, nullif(lag(goal) OVER wagon, goal))
        END AS origin,
        CASE
            WHEN is_turned THEN turned_on
            WHEN CAST(named_departure AS DATE) < CAST(lag(last_seen) OVER wagon AS DATE) THEN NULL
            ELSE named_departure
        END AS departure
    FROM legs
    WINDOW wagon AS (PARTITION BY wagon_number ORDER BY leg)
),
-- With no time of departure, a leg began when the wagon was first seen on it at its origin. If the wagon had left by
-- then, the leg is dated by the export before, after which its order was given, or by the middle of a long gap. A turn
-- is dated by the day that the export before spoke for, which after 20:00 is the next.
timed AS (
    SELECT
        *,
        CASE
            WHEN origin = goal THEN first_seen
            WHEN departure <= first_seen THEN departure
            WHEN is_turned
                THEN least(first_reported, greatest(reported_before, date_trunc('day', reported_before + INTERVAL 4 HOUR)))
            WHEN reported_before IS NULL THEN if(first_station = origin, first_seen, NULL)
            WHEN first_station IS DISTINCT FROM origin THEN greatest(reported_before, least(
                first_reported - INTERVAL 1 DAY, reported_before + (first_reported - reported_before) / 2
            ))
            WHEN CAST(first_seen AS DATE) < CAST(first_reported AS DATE) THEN first_seen
            ELSE greatest(reported_before, first_reported - INTERVAL 1 DAY)
        END AS began
    FROM placed
),
-- A leg ends when the wagon is free: an empty one on arrival, a loaded one when it is next seen without that load.
-- If it never reached its destination and left again from elsewhere, the end is not known.
closed AS (
    SELECT
        *,
        CASE
            WHEN NOT loaded AND arrived IS NOT NULL THEN arrived
            WHEN arrived IS NOT NULL OR lead(origin) OVER wagon = goal THEN lead(began) OVER wagon
        END AS ended,
        lead(first_reported) OVER wagon AS reported_after
    FROM timed
    WINDOW wagon AS (PARTITION BY wagon_number ORDER BY leg)
),
runs AS (
    SELECT *, lag(ended) OVER (PARTITION BY wagon_number ORDER BY leg) AS free_since
    FROM closed
    WHERE goal IS NOT NULL AND origin IS DISTINCT FROM goal AND (loaded OR leg > 1 OR first_station <> goal)
)
SELECT
    wagon_number,
    wagon_type,
    CASE WHEN loaded THEN 'loaded' WHEN is_turned THEN 'redirect' ELSE 'empty' END AS kind,
    origin,
    goal AS destination,
    first_station,
    free_since,
    began,
    coalesce(departure, list_max([stop.seen FOR stop IN stops IF stop.station = origin AND stop.seen >= began]), began)
        AS departed,
    coalesce(arrived, if(NOT loaded, ended, NULL)) AS arrived,
    ended,
    date_diff('day', began, ended) AS days,
    last_reported,
    leg > 1 AS seen_from_start,
    greatest(date_diff('day', reported_before, first_reported), date_diff('day', last_reported, reported_after))
        AS gap_days,
    waybill,
    cargo,
    client,
    first_reported,
    reported_before,
    loaded OR is_turned OR first_station IS DISTINCT FROM goal AS seen_on_the_way
FROM runs
ORDER BY wagon_number, first_reported
