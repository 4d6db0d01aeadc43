SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE FUNCTION public.admin_audit_append_only() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
            BEGIN
                IF TG_OP = 'TRUNCATE'
                    OR current_setting('litestar_audit.removing', true) IS DISTINCT FROM 'on'
                THEN
                    RAISE EXCEPTION 'The audit log is append-only. Remove entries with `litestar audit purge` or `litestar audit erase`.';
                END IF;
                RETURN NULL;
            END $$;


CREATE FUNCTION public.admin_audit_differ(earlier text, later text) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
            BEGIN
                IF earlier IS NOT DISTINCT FROM later THEN
                    RETURN false;
                END IF;
                BEGIN
                    RETURN earlier::jsonb IS DISTINCT FROM later::jsonb;
                EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
                    RETURN true;
                END;
            END$$;


CREATE FUNCTION public.admin_audit_elements(value jsonb, element text) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
            BEGIN
                IF jsonb_typeof(value) = 'array' THEN
                    RETURN (SELECT coalesce(jsonb_agg(public.admin_audit_elements(item, element)), '[]')
                            FROM jsonb_array_elements(value) AS item);
                END IF;
                RETURN (CASE element WHEN 'timestamp' THEN public.admin_audit_spell((value #>> '{}')::timestamp) WHEN 'timestamptz' THEN public.admin_audit_spell((value #>> '{}')::timestamptz) WHEN 'time' THEN public.admin_audit_spell((value #>> '{}')::time) WHEN 'interval' THEN public.admin_audit_spell((value #>> '{}')::interval) WHEN 'bytea' THEN public.admin_audit_spell((value #>> '{}')::bytea) END)::jsonb;
            END$$;


CREATE FUNCTION public.admin_audit_json(value text, added text[], exempt text[]) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
            BEGIN
                IF length(value) > 65536 THEN
                    -- A part of a document cannot be masked, so none of it is kept.
                    RETURN to_json('…[cut from ' || (length(value)) || ' characters]')::text;
                ELSIF value IS NULL OR NOT (
                    added <> '{}' OR strpos(value, E'\\u') > 0
                    OR translate(lower(value COLLATE "C"), '_-. ', '') ~ 'accesskey|apikey|authorization|cardnum|ccnum|cookie|credential|creditcard|encryptionkey|mfacode|passcode|passphrase|passwd|password|privatekey|recoverycode|secret|securitycode|sessionid|sessionkey|signingkey|token|cvc|cvv|jwt|otp|pass|pin|pwd|ssn|totp'
                ) THEN
                    RETURN coalesce(value, 'null');
                END IF;
                BEGIN
                    value := regexp_replace(
                        value, E'(?<!\\\\)((?:\\\\\\\\)*)\\\\u0000', E'\\1\\\\\\\\x00', 'g');
                    RETURN public.admin_audit_mask(value::jsonb, added, exempt)::text;
                EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
                    -- jsonb cannot hold it, so its secrets cannot be found.
                    RETURN '"***"';
                END;
            END$$;


CREATE FUNCTION public.admin_audit_key(value text) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$BEGIN RETURN CASE WHEN length(value) > 255 THEN substr(value, 1, 219) || '…[cut from ' || (length(value)) || ' characters]' ELSE value END; END$$;


CREATE FUNCTION public.admin_audit_mask(document jsonb, added text[], exempt text[]) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $_$
            BEGIN
                IF jsonb_typeof(document) = 'array' THEN
                    RETURN (SELECT coalesce(jsonb_agg(public.admin_audit_mask(item, added, exempt)), '[]')
                            FROM jsonb_array_elements(document) AS item);
                ELSIF jsonb_typeof(document) <> 'object' THEN
                    RETURN document;
                END IF;
                RETURN (
                    SELECT coalesce(jsonb_object_agg(key, CASE
                        WHEN NOT squashed ~ ANY (exempt) AND (
                            regexp_replace(squashed, 'secretary|secretari|tokenize|tokeniza', ' ', 'g') ~ 'accesskey|apikey|authorization|cardnum|ccnum|cookie|credential|creditcard|encryptionkey|mfacode|passcode|passphrase|passwd|password|privatekey|recoverycode|secret|securitycode|sessionid|sessionkey|signingkey|token'
                            OR key COLLATE "C" ~ '(^|[^A-Za-z])cvc(?![a-z])|Cvc(?![a-z])|(^|[^A-Z])CVC(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])cvv(?![a-z])|Cvv(?![a-z])|(^|[^A-Z])CVV(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])jwt(?![a-z])|Jwt(?![a-z])|(^|[^A-Z])JWT(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])otp(?![a-z])|Otp(?![a-z])|(^|[^A-Z])OTP(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])pass(?![a-z])|Pass(?![a-z])|(^|[^A-Z])PASS(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])pin(?![a-z])|Pin(?![a-z])|(^|[^A-Z])PIN(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])pwd(?![a-z])|Pwd(?![a-z])|(^|[^A-Z])PWD(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])ssn(?![a-z])|Ssn(?![a-z])|(^|[^A-Z])SSN(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])totp(?![a-z])|Totp(?![a-z])|(^|[^A-Z])TOTP(?=[A-Z][a-z]|[^A-Z]|$)'
                            OR squashed ~ ANY (added))
                        THEN '"***"'
                        ELSE public.admin_audit_mask(value, added, exempt)
                    END), '{}')
                    FROM jsonb_each(document),
                        translate(lower(key COLLATE "C"), '_-. ', '') AS squashed);
            END$_$;


CREATE FUNCTION public.admin_audit_spell(value bytea) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$BEGIN RETURN coalesce(to_json(CASE WHEN 2 + 2 * length(value)::bigint > 65536 THEN substr(chr(92) || 'x' || encode(substr(value, 1, 65536), 'hex'), 1, 65500) || '…[cut from ' || (2 + 2 * length(value)::bigint) || ' characters]' ELSE chr(92) || 'x' || encode(substr(value, 1, 65536), 'hex') END)::text, 'null'); END$$;


CREATE FUNCTION public.admin_audit_spell(value interval) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$BEGIN RETURN coalesce(to_json('PT' || trim_scale(extract(epoch FROM value)::numeric) || 'S')::text, 'null'); END$$;


CREATE FUNCTION public.admin_audit_spell(value text) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$BEGIN RETURN coalesce(to_json(CASE WHEN length(value) > 65536 THEN substr(value, 1, 65500) || '…[cut from ' || (length(value)) || ' characters]' ELSE value END)::text, 'null'); END$$;


CREATE FUNCTION public.admin_audit_spell(value time without time zone) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$BEGIN RETURN coalesce('"' || replace(to_char(value, 'HH24:MI:SS.US'), '.000000', '') || '"', to_json(value)::text, 'null'); END$$;


CREATE FUNCTION public.admin_audit_spell(value timestamp without time zone) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$BEGIN RETURN coalesce('"' || replace(to_char(value, 'YYYY-MM-DD"T"HH24:MI:SS.US'), '.000000', '') || '"', to_json(value)::text, 'null'); END$$;


CREATE FUNCTION public.admin_audit_spell(value timestamp with time zone) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$BEGIN RETURN coalesce('"' || replace(to_char(value AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US'), '.000000', '') || '+00:00"', to_json(value)::text, 'null'); END$$;


CREATE FUNCTION public.admin_audit_track_f8d3569c4bdf25be() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    SET extra_float_digits TO '1'
    AS $_$
#variable_conflict use_variable
/* plan: {"model":"Customer","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["name","name","log",null,0],["balance","balance","log",2,0],["settings","settings","log",null,0],["active","active","log",null,0],["iban","iban","mask",null,0],["password","password","mask",null,0],["visits","visits","skip",null,0]],"added_names":[],"exempt_names":[]} */
DECLARE
    -- Actor id, email, address, user agent, request id and metadata.
    who text[] := nullif(current_setting('litestar_audit.context', true), '')::text[];
    -- The ids are version 7 UUIDs that count up from a random start.
    noise text := gen_random_uuid();
    clock text := lpad(to_hex((date_part('epoch', clock_timestamp()) * 1000)::bigint), 12, '0');
    id_start text := left(clock, 8) || '-' || right(clock, 4) || '-7' || substr(noise, 16, 9);
    id_count bigint := ('x' || right(noise, 12))::bit(48)::bigint / 2;
    side text;
BEGIN
    IF who IS NULL THEN
        who := ARRAY[NULL, NULL, NULL, NULL, NULL,
                     json_build_object('source', 'outside', 'database_role', session_user)::text];
    END IF;
    IF TG_OP = 'TRUNCATE' THEN
        INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "actor_id", "actor_email", "model_name", "record_id", "changes", "metadata", "ip_address", "user_agent", "outcome", "request_id")
        VALUES (id_start || right(noise, 12), clock_timestamp(), 'bulk_delete', who[1], who[2],
                'Customer', NULL, NULL,
                (coalesce(who[6], '{}')::jsonb || '{"truncated": true}')::json,
                who[3], who[4], 'success', who[5]);
    ELSIF ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped ORDER BY attnum) = ARRAY['1 id integer', '2 name character varying', '3 balance numeric', '4 settings jsonb', '5 active boolean', '6 iban character varying', '7 password character varying', '8 visits integer']::text[] THEN
        IF TG_OP = 'INSERT' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "actor_id", "actor_email", "model_name", "record_id", "changes", "metadata", "ip_address", "user_agent", "outcome", "request_id")
            SELECT id_start || lpad(to_hex(id_count + admin_audit_n), 12, '0'), clock_timestamp(),
                'create', who[1], who[2], 'Customer', record_id,
                ('{' || substr(changes, 2) || '}')::json, who[6]::json,
                who[3], who[4], 'success', who[5]
            FROM (
                SELECT admin_audit_n, (n."id")::text AS record_id, (concat(',"id":{"old":', 'null', ',"new":', coalesce(to_json(n."id")::text, 'null'), '}')
                    || concat(',"name":{"old":', 'null', ',"new":', public.admin_audit_spell(n."name"::text), '}')
                    || concat(',"balance":{"old":', 'null', ',"new":', public.admin_audit_spell(n."balance"::text), '}')
                    || concat(',"settings":{"old":', 'null', ',"new":', public.admin_audit_json(n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), '}')
                    || concat(',"active":{"old":', 'null', ',"new":', coalesce(to_json(n."active")::text, 'null'), '}')
                    || ',"iban":{"old":"***","new":"***"}'
                    || ',"password":{"old":"***","new":"***"}'
                    || '')::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n
                OFFSET 0
            ) AS written;
        ELSIF TG_OP = 'UPDATE' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "actor_id", "actor_email", "model_name", "record_id", "changes", "metadata", "ip_address", "user_agent", "outcome", "request_id")
            SELECT id_start || lpad(to_hex(id_count + admin_audit_n), 12, '0'), clock_timestamp(),
                'update', who[1], who[2], 'Customer', record_id,
                ('{' || substr(changes, 2) || '}')::json, who[6]::json,
                who[3], who[4], 'success', who[5]
            FROM (
                SELECT admin_audit_n, (n."id")::text AS record_id, (CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', coalesce(to_json(n."id")::text, 'null'), '}') ELSE '' END
                    || CASE WHEN o."name"::text COLLATE "C" IS DISTINCT FROM n."name"::text THEN concat(',"name":{"old":', public.admin_audit_spell(o."name"::text), ',"new":', public.admin_audit_spell(n."name"::text), '}') ELSE '' END
                    || CASE WHEN o."balance" IS DISTINCT FROM n."balance" THEN concat(',"balance":{"old":', public.admin_audit_spell(o."balance"::text), ',"new":', public.admin_audit_spell(n."balance"::text), '}') ELSE '' END
                    || CASE WHEN o."settings" IS DISTINCT FROM n."settings" THEN concat(',"settings":{"old":', public.admin_audit_json(o."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), ',"new":', public.admin_audit_json(n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), '}') ELSE '' END
                    || CASE WHEN o."active" IS DISTINCT FROM n."active" THEN concat(',"active":{"old":', coalesce(to_json(o."active")::text, 'null'), ',"new":', coalesce(to_json(n."active")::text, 'null'), '}') ELSE '' END
                    || CASE WHEN o."iban"::text COLLATE "C" IS DISTINCT FROM n."iban"::text THEN ',"iban":{"old":"***","new":"***"}' ELSE '' END
                    || CASE WHEN o."password"::text COLLATE "C" IS DISTINCT FROM n."password"::text THEN ',"password":{"old":"***","new":"***"}' ELSE '' END
                    || '')::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n)
                OFFSET 0
            ) AS written WHERE changes <> '';
        ELSIF TG_OP = 'DELETE' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "actor_id", "actor_email", "model_name", "record_id", "changes", "metadata", "ip_address", "user_agent", "outcome", "request_id")
            SELECT id_start || lpad(to_hex(id_count + admin_audit_n), 12, '0'), clock_timestamp(),
                'delete', who[1], who[2], 'Customer', record_id,
                ('{' || substr(changes, 2) || '}')::json, who[6]::json,
                who[3], who[4], 'success', who[5]
            FROM (
                SELECT admin_audit_n, (o."id")::text AS record_id, (concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', 'null', '}')
                    || concat(',"name":{"old":', public.admin_audit_spell(o."name"::text), ',"new":', 'null', '}')
                    || concat(',"balance":{"old":', public.admin_audit_spell(o."balance"::text), ',"new":', 'null', '}')
                    || concat(',"settings":{"old":', public.admin_audit_json(o."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), ',"new":', 'null', '}')
                    || concat(',"active":{"old":', coalesce(to_json(o."active")::text, 'null'), ',"new":', 'null', '}')
                    || ',"iban":{"old":"***","new":"***"}'
                    || ',"password":{"old":"***","new":"***"}'
                    || '')::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o
                OFFSET 0
            ) AS written;
        END IF;
    ELSE
        side := CASE TG_OP WHEN 'DELETE' THEN 'o' ELSE 'n' END;
        EXECUTE format(
            CASE TG_OP WHEN 'INSERT' THEN '
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "actor_id", "actor_email", "model_name", "record_id", "changes", "metadata", "ip_address", "user_agent", "outcome", "request_id")
            SELECT $2 || lpad(to_hex($3 + admin_audit_n), 12, ''0''), clock_timestamp(),
                ''create'', ($1)[1], ($1)[2], ''Customer'', record_id,
                (''{'' || substr(changes, 2) || ''}'')::json, ($1)[6]::json,
                ($1)[3], ($1)[4], ''success'', ($1)[5]
            FROM (
                SELECT admin_audit_n, (%s)::text AS record_id, (%s)::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n
                OFFSET 0
            ) AS written' WHEN 'UPDATE' THEN '
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "actor_id", "actor_email", "model_name", "record_id", "changes", "metadata", "ip_address", "user_agent", "outcome", "request_id")
            SELECT $2 || lpad(to_hex($3 + admin_audit_n), 12, ''0''), clock_timestamp(),
                ''update'', ($1)[1], ($1)[2], ''Customer'', record_id,
                (''{'' || substr(changes, 2) || ''}'')::json, ($1)[6]::json,
                ($1)[3], ($1)[4], ''success'', ($1)[5]
            FROM (
                SELECT admin_audit_n, (%s)::text AS record_id, (%s)::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n)
                OFFSET 0
            ) AS written WHERE changes <> ''''' WHEN 'DELETE' THEN '
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "actor_id", "actor_email", "model_name", "record_id", "changes", "metadata", "ip_address", "user_agent", "outcome", "request_id")
            SELECT $2 || lpad(to_hex($3 + admin_audit_n), 12, ''0''), clock_timestamp(),
                ''delete'', ($1)[1], ($1)[2], ''Customer'', record_id,
                (''{'' || substr(changes, 2) || ''}'')::json, ($1)[6]::json,
                ($1)[3], ($1)[4], ''success'', ($1)[5]
            FROM (
                SELECT admin_audit_n, (%s)::text AS record_id, (%s)::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o
                OFFSET 0
            ) AS written' END,
            coalesce((SELECT CASE WHEN attnum || ' ' || attname || ' ' || atttypid::regtype = '1 id integer' OR False
                                  THEN CASE side WHEN 'n' THEN 'n."id"' ELSE 'o."id"' END
                                  ELSE format('public.admin_audit_key(%s.%I::text)', side, attname) END
                      FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attnum = 1), 'NULL'),
            (SELECT string_agg(coalesce(
                (CASE TG_OP WHEN 'INSERT' THEN ARRAY['concat('',"id":{"old":'', ''null'', '',"new":'', coalesce(to_json(n."id")::text, ''null''), ''}'')', 'concat('',"name":{"old":'', ''null'', '',"new":'', public.admin_audit_spell(n."name"::text), ''}'')', 'concat('',"balance":{"old":'', ''null'', '',"new":'', public.admin_audit_spell(n."balance"::text), ''}'')', 'concat('',"settings":{"old":'', ''null'', '',"new":'', public.admin_audit_json(n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), ''}'')', 'concat('',"active":{"old":'', ''null'', '',"new":'', coalesce(to_json(n."active")::text, ''null''), ''}'')', ''',"iban":{"old":"***","new":"***"}''', ''',"password":{"old":"***","new":"***"}''', '''''']::text[] WHEN 'UPDATE' THEN ARRAY['CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat('',"id":{"old":'', coalesce(to_json(o."id")::text, ''null''), '',"new":'', coalesce(to_json(n."id")::text, ''null''), ''}'') ELSE '''' END', 'CASE WHEN o."name"::text COLLATE "C" IS DISTINCT FROM n."name"::text THEN concat('',"name":{"old":'', public.admin_audit_spell(o."name"::text), '',"new":'', public.admin_audit_spell(n."name"::text), ''}'') ELSE '''' END', 'CASE WHEN o."balance" IS DISTINCT FROM n."balance" THEN concat('',"balance":{"old":'', public.admin_audit_spell(o."balance"::text), '',"new":'', public.admin_audit_spell(n."balance"::text), ''}'') ELSE '''' END', 'CASE WHEN o."settings" IS DISTINCT FROM n."settings" THEN concat('',"settings":{"old":'', public.admin_audit_json(o."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), '',"new":'', public.admin_audit_json(n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), ''}'') ELSE '''' END', 'CASE WHEN o."active" IS DISTINCT FROM n."active" THEN concat('',"active":{"old":'', coalesce(to_json(o."active")::text, ''null''), '',"new":'', coalesce(to_json(n."active")::text, ''null''), ''}'') ELSE '''' END', 'CASE WHEN o."iban"::text COLLATE "C" IS DISTINCT FROM n."iban"::text THEN '',"iban":{"old":"***","new":"***"}'' ELSE '''' END', 'CASE WHEN o."password"::text COLLATE "C" IS DISTINCT FROM n."password"::text THEN '',"password":{"old":"***","new":"***"}'' ELSE '''' END', '''''']::text[] WHEN 'DELETE' THEN ARRAY['concat('',"id":{"old":'', coalesce(to_json(o."id")::text, ''null''), '',"new":'', ''null'', ''}'')', 'concat('',"name":{"old":'', public.admin_audit_spell(o."name"::text), '',"new":'', ''null'', ''}'')', 'concat('',"balance":{"old":'', public.admin_audit_spell(o."balance"::text), '',"new":'', ''null'', ''}'')', 'concat('',"settings":{"old":'', public.admin_audit_json(o."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), '',"new":'', ''null'', ''}'')', 'concat('',"active":{"old":'', coalesce(to_json(o."active")::text, ''null''), '',"new":'', ''null'', ''}'')', ''',"iban":{"old":"***","new":"***"}''', ''',"password":{"old":"***","new":"***"}''', '''''']::text[] END)[array_position(ARRAY['1 id integer', '2 name character varying', '3 balance numeric', '4 settings jsonb', '5 active boolean', '6 iban character varying', '7 password character varying', '8 visits integer']::text[], (attnum || ' ' || attname || ' ' || atttypid::regtype) COLLATE "default")],
                format(CASE TG_OP
                    WHEN 'UPDATE'
                    THEN 'CASE WHEN o.%1$I::text IS DISTINCT FROM n.%1$I::text THEN %2$L ELSE '''' END'
                    ELSE '%2$L'
                END, attname, ',' || to_json(attname) || ':{"old":"***","new":"***"}')
             ), ' || ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped))
        USING who, id_start, id_count;
    END IF;
    RETURN NULL;
END
$_$;


SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE public.admin_audit_checkpoint (
    size bigint NOT NULL,
    note text NOT NULL,
    frontier bytea NOT NULL,
    progress text NOT NULL
);


CREATE TABLE public.admin_audit_log (
    id character varying(36) NOT NULL COLLATE pg_catalog."C",
    "timestamp" timestamp with time zone NOT NULL,
    action character varying(50) NOT NULL COLLATE pg_catalog."C",
    actor_id character varying(255) COLLATE pg_catalog."C",
    actor_email character varying(255) COLLATE pg_catalog."C",
    model_name character varying(255) COLLATE pg_catalog."C",
    record_id character varying(255) COLLATE pg_catalog."C",
    changes json,
    metadata json,
    ip_address character varying(45) COLLATE pg_catalog."C",
    user_agent text,
    outcome character varying(16) DEFAULT 'success'::character varying NOT NULL COLLATE pg_catalog."C",
    request_id character varying(64) COLLATE pg_catalog."C",
    seq bigint NOT NULL
);


ALTER TABLE public.admin_audit_log ALTER COLUMN seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.admin_audit_log_seq_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


CREATE TABLE public.admin_audit_receipt (
    id character varying(36) NOT NULL COLLATE pg_catalog."C",
    note text NOT NULL
);


CREATE TABLE public.admin_audit_seal (
    "position" bigint NOT NULL,
    entry_id character varying(36) COLLATE pg_catalog."C",
    leaf_hash bytea NOT NULL,
    actor_opening bytea,
    changes_opening bytea,
    metadata_opening bytea,
    receipt_id character varying(36) COLLATE pg_catalog."C"
);


CREATE TABLE public.admin_audit_total (
    kind character varying(8) NOT NULL COLLATE pg_catalog."C",
    day character varying(16) NOT NULL COLLATE pg_catalog."C",
    subject text NOT NULL COLLATE pg_catalog."C",
    detail text NOT NULL COLLATE pg_catalog."C",
    entries bigint NOT NULL
);


CREATE TABLE public.customer (
    id integer NOT NULL,
    name character varying(255) DEFAULT ''::character varying NOT NULL,
    balance numeric(8,2) DEFAULT 0 NOT NULL,
    settings jsonb DEFAULT '{}'::jsonb NOT NULL,
    active boolean DEFAULT true NOT NULL,
    iban character varying(255) DEFAULT ''::character varying NOT NULL,
    password character varying(255) DEFAULT ''::character varying NOT NULL,
    visits integer DEFAULT 0 NOT NULL
);


CREATE SEQUENCE public.customer_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


ALTER SEQUENCE public.customer_id_seq OWNED BY public.customer.id;


CREATE TABLE public.migration (
    id integer NOT NULL,
    name character varying(200) DEFAULT ''::character varying NOT NULL,
    app_name character varying(200) DEFAULT ''::character varying NOT NULL,
    ran_on timestamp without time zone DEFAULT CURRENT_TIMESTAMP NOT NULL
);


CREATE SEQUENCE public.migration_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


ALTER SEQUENCE public.migration_id_seq OWNED BY public.migration.id;


ALTER TABLE ONLY public.customer ALTER COLUMN id SET DEFAULT nextval('public.customer_id_seq'::regclass);


ALTER TABLE ONLY public.migration ALTER COLUMN id SET DEFAULT nextval('public.migration_id_seq'::regclass);


INSERT INTO public.admin_audit_checkpoint VALUES (8, 'litestar-audit/b03e9db6-36ee-4032-b51c-6dd7cf4b6401
8
WTxrkRndCmJ/ic+4JC/uW0wtD18BAiavUkFUmpuF8ds=
time 2026-12-22T00:53:00+00:00
signed-from 8

— test-only 9xzPS6IdmPu3Ommkn00Cq9pUjDPqaKxmp7cBBU3qyAujSXgHSQR7jzTL0Nk22/i8QtpIRZwFVROd3vuR7RaFikjsmQI=
', '\x593c6b9119dd0a627f89cfb8242fee5b4c2d0f5f010226af5241549a9b85f1db', '["bare",[[-4611686018427387903,0,[]]]]');
INSERT INTO public.admin_audit_checkpoint VALUES (13, 'litestar-audit/b03e9db6-36ee-4032-b51c-6dd7cf4b6401
13
QKbnlCog6ko5ziczO2wyq1eqjEDbraHufQnyYfBgg/0=
time 2026-12-22T00:53:00+00:00
signed-from 8

— test-only 9xzPS+UYMq78nEqDbMUL61cJ1KH+cBz9O+8wZo0M39oFUZO+3i8snM7FFfYAPyBH/AqHnxcdt+e1Y/cPY/v1NtM3EQE=
', '\x593c6b9119dd0a627f89cfb8242fee5b4c2d0f5f010226af5241549a9b85f1db58e9b76c62442bdd24d2101c2d542ffcf7ef40829f8dce29e03a39f5edb412dae3665199828b96da86af105593609c316372c34f8330e294eaa7610a9d04a2db', '["01a29b3c-c332-7c2a-9319-6af6c4e09b5c",[]]');
INSERT INTO public.admin_audit_checkpoint VALUES (14, 'litestar-audit/b03e9db6-36ee-4032-b51c-6dd7cf4b6401
14
Sc8Y/8BUFKwXMOkTBzjKAjRPmf+a8b8FyCYuYRbdjuY=
time 2026-12-22T00:53:00+00:00
signed-from 8

— test-only 9xzPS811Di4t/8n3GJHkSwY7D8Nc7uPjiES3zkclyFBYW9w2N7ocMWxoIWTbVuYmvZNlbmLqwBOla+ouFXkwYMtoDgM=
', '\x593c6b9119dd0a627f89cfb8242fee5b4c2d0f5f010226af5241549a9b85f1db58e9b76c62442bdd24d2101c2d542ffcf7ef40829f8dce29e03a39f5edb412da7c677aeee4b57bce8ecee9b492014fd70ef3006df0c6ff96c053efbe2a361427', '["01a29b3c-c33d-778c-92b4-94dcfc1eb6c0",[]]');
INSERT INTO public.admin_audit_checkpoint VALUES (15, 'litestar-audit/b03e9db6-36ee-4032-b51c-6dd7cf4b6401
15
fy/EZAiXsctwg2LGyz+FFZTf8ufbIrbMs+6tvBYRjbo=
time 2026-12-22T00:53:00+00:00
signed-from 8

— test-only 9xzPS8ng/Raa3sKRE9hhk9zy6Qb9+mBNJBkQlm058XU9bLcnnekEuyggcohx4AeQrpPOV0MqzsqYNzXVyyOmYpvOpwU=
', '\x593c6b9119dd0a627f89cfb8242fee5b4c2d0f5f010226af5241549a9b85f1db58e9b76c62442bdd24d2101c2d542ffcf7ef40829f8dce29e03a39f5edb412da7c677aeee4b57bce8ecee9b492014fd70ef3006df0c6ff96c053efbe2a361427256fd174ef5ba06245347ac4024f62b8d611d4762a22b986aadf9d7caf328fa9', '["01a29b3c-c35a-75cd-91f3-b056df0cfd4a",[]]');
INSERT INTO public.admin_audit_checkpoint VALUES (16, 'litestar-audit/b03e9db6-36ee-4032-b51c-6dd7cf4b6401
16
Ej34XI3tRhRjPiSMnRk5q/ZZDHX3pEO1Q+DQlYFZzsA=
time 2026-12-22T00:53:00+00:00
signed-from 8

— test-only 9xzPS0q66Bq+yiQWCC/4SyY59HL63gLE8tmeBeborv0yjSkHaP/URgcykGW1c0whK2YOTa0HLj2jr+Q8dFvMFZgrkAI=
', '\x123df85c8ded4614633e248c9d1939abf6590c75f7a443b543e0d0958159cec0', '["01a29b3c-c36a-7824-b79b-4c64380da9e3",[]]');


INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a29b3c-c2b4-75a7-bb9a-aa73363d3a79', '2026-12-22 00:53:00.224895+00', 'audit.tracking_started', NULL, NULL, 'Customer', NULL, NULL, '{"table":"public.customer","recorded":["id","name","balance","settings","active"],"masked":["iban","password"],"ignored":["visits"]}', NULL, NULL, 'success', NULL, 1);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('old', '2025-03-05 14:30:00+00', 'read', '7', 'support@example.com', 'Invoice', '007', NULL, '{}', '192.0.2.7', NULL, 'success', NULL, 4);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('custom', '2025-05-05 14:30:00.00012+00', 'invoice.approved', '7', 'support@example.com', 'Invoice', '007', '{"total":{"old":"1.50","new":2.5},"note":{"old":null,"new":"né \"w\"\n\\ 😀"}}', NULL, '192.0.2.7', NULL, 'success', NULL, 6);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('denied', '2025-06-05 14:30:00+00', 'delete', NULL, NULL, 'Invoice', '007', NULL, '{"token":"***"}', NULL, NULL, 'denied', NULL, 7);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('bare', '2025-06-05 14:30:00+00', 'logout', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'success', NULL, 8);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a29b3c-c2e0-7e53-b3f6-6de4a65cbfd9', '2026-12-22 00:53:00.261723+00', 'create', '7', 'support@example.com', 'Customer', '1', '{"id":{"old":null,"new":1},"name":{"old":null,"new":"Kept"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme": "dark", "api_key": "***"}},"active":{"old":null,"new":true},"iban":{"old":"***","new":"***"},"password":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a29b3c-c2d6-7c88-a172-aa7c59f5ca12', 9);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a29b3c-c30c-79b4-9633-552140475c1d', '2026-12-22 00:53:00.307582+00', 'create', '7', 'support@example.com', 'Customer', '3', '{"id":{"old":null,"new":3},"name":{"old":null,"new":"Deleted"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme": "dark", "api_key": "***"}},"active":{"old":null,"new":true},"iban":{"old":"***","new":"***"},"password":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a29b3c-c2d6-7c88-a172-aa7c59f5ca12', 11);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a29b3c-c322-7d2a-b44b-4a9bd70f20ae', '2026-12-22 00:53:00.324458+00', 'update', '7', 'support@example.com', 'Customer', '1', '{"balance":{"old":"12.50","new":"0.10"},"iban":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a29b3c-c2d6-7c88-a172-aa7c59f5ca12', 12);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a29b3c-c332-7c2a-9319-6af6c4e09b5c', '2026-12-22 00:53:00.343642+00', 'delete', '7', 'support@example.com', 'Customer', '3', '{"id":{"old":3,"new":null},"name":{"old":"Deleted","new":null},"balance":{"old":"12.50","new":null},"settings":{"old":{"theme": "dark", "api_key": "***"},"new":null},"active":{"old":true,"new":null},"iban":{"old":"***","new":"***"},"password":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a29b3c-c2d6-7c88-a172-aa7c59f5ca12', 13);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a29b3c-c33d-778c-92b4-94dcfc1eb6c0', '2026-12-22 00:53:00.349487+00', 'audit.purge', NULL, NULL, 'AuditLog', NULL, NULL, '{"before":"2025-02-01T00:00:00+00:00","action":null,"model_name":null,"matched":2}', NULL, NULL, 'success', NULL, 14);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a29b3c-c35a-75cd-91f3-b056df0cfd4a', '2026-12-22 00:53:00.37838+00', 'audit.erase', NULL, NULL, 'AuditLog', NULL, NULL, '{"of":"actor","matched":1}', NULL, NULL, 'success', NULL, 15);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('erased-actor', '2025-04-05 14:30:00+00', 'login', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'success', NULL, 5);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a29b3c-c36a-7824-b79b-4c64380da9e3', '2026-12-22 00:53:00.394523+00', 'audit.erase', NULL, NULL, 'AuditLog', NULL, NULL, '{"of":"record","model_name":"Customer","record_id":2,"matched":1}', NULL, NULL, 'success', NULL, 16);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a29b3c-c2f4-7c45-894b-2d976af1bb8b', '2026-12-22 00:53:00.284021+00', 'create', '7', 'support@example.com', 'Customer', '2', NULL, NULL, NULL, NULL, 'success', '01a29b3c-c2d6-7c88-a172-aa7c59f5ca12', 10);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a29b3c-c38e-7774-a759-7a89a9cd99b3', '2026-12-22 00:53:00.432983+00', 'update', NULL, NULL, 'Customer', '1', '{"name":{"old":"Kept","new":"Renamed"}}', '{"source" : "outside", "database_role" : "postgres"}', NULL, NULL, 'success', NULL, 17);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('unsealed', '2026-12-22 00:53:00.435259+00', 'login', '7', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'success', NULL, 18);


INSERT INTO public.admin_audit_receipt VALUES ('01a29b3c-c34f-7a17-b6f4-e8bff9f275a5', 'litestar-audit receipt v1
log litestar-audit/b03e9db6-36ee-4032-b51c-6dd7cf4b6401
tree 14 Sc8Y/8BUFKwXMOkTBzjKAjRPmf+a8b8FyCYuYRbdjuY=
recorded-as 01a29b3c-c33d-778c-92b4-94dcfc1eb6c0
removed entry 2-3

— test-only 9xzPS0SqIAmiZYpBMFZlRUB4BhKRlP72w6Xl4rXARp45eXkMOje4LjQoqduid2v/8vMWctcfDEWAqKmNI46RDw3ycww=
');
INSERT INTO public.admin_audit_receipt VALUES ('01a29b3c-c364-77ce-b2fb-546cbaab7709', 'litestar-audit receipt v1
log litestar-audit/b03e9db6-36ee-4032-b51c-6dd7cf4b6401
tree 15 fy/EZAiXsctwg2LGyz+FFZTf8ufbIrbMs+6tvBYRjbo=
recorded-as 01a29b3c-c35a-75cd-91f3-b056df0cfd4a
removed actor 5-5
removed metadata 5-5

— test-only 9xzPS1RFGSiqKhUToSsLKRv1dkD2ZGqNYMTMgy3rAaHS7nuH3pDNiAzIVzojW3IAcYoDT6uZA9lzCZ3Zuf5Ma2zo2AY=
');
INSERT INTO public.admin_audit_receipt VALUES ('01a29b3c-c374-725e-9ace-eae9187447c4', 'litestar-audit receipt v1
log litestar-audit/b03e9db6-36ee-4032-b51c-6dd7cf4b6401
tree 16 Ej34XI3tRhRjPiSMnRk5q/ZZDHX3pEO1Q+DQlYFZzsA=
recorded-as 01a29b3c-c36a-7824-b79b-4c64380da9e3
removed changes 10-10
removed metadata 10-10

— test-only 9xzPS4k0zPGMgFRHUZ4q0oedEeSVotHZzVP6jfiv50C/SS9DV3V9nGS4SVpWUOyWSbT338THy1tRLCdj7ZZi9vz+xgs=
');


INSERT INTO public.admin_audit_seal VALUES (1, '01a29b3c-c2b4-75a7-bb9a-aa73363d3a79', '\x627db4d4afe69bf6e57b1db2a034698a25c8ff4437293bfda97ae8ee50609fa2', NULL, NULL, '\xd3d3fa7dd801636fd0f7bce6433d78a5', NULL);
INSERT INTO public.admin_audit_seal VALUES (4, 'old', '\xa02025f685784bd2c2e23349d74f4584aecbb68e75c5992484b8071df4b530f5', '\xe74b49c39c8abf49f0fb763abfdcc222', NULL, '\xc5b6a963ea44510348323c89aa3323b6', NULL);
INSERT INTO public.admin_audit_seal VALUES (6, 'custom', '\x1777554f326605972fde25ea4c18cb5d84cab625f8407e586163824b5b3bb66e', '\x48a2554b0e6e989857b317e2a7a27e5c', '\xbc42e572eaa9443bd28a02af026c0c42', NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (7, 'denied', '\xee754c9210628432243a20319fec727e25abf25b3c288de44c69e453ecf88181', NULL, NULL, '\x2e672b0963f4942499d3dda110dfadb7', NULL);
INSERT INTO public.admin_audit_seal VALUES (8, 'bare', '\x8fe11ffa68f722fa640fbdf5e60a69b51efd9ac32a95dd1e2e74e77e713e561d', NULL, NULL, NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (9, '01a29b3c-c2e0-7e53-b3f6-6de4a65cbfd9', '\x1082dec19ddf3da92680ccfe5d1aa7c3491ddf75824fec281647606ed855a759', '\x927e4efdf6825da2e157a4429c1a5a50', '\x50d87e00bec14677741fd8eb74fa3162', '\xd70ad2a9ef42ef0416ae24c9221ed0b4', NULL);
INSERT INTO public.admin_audit_seal VALUES (11, '01a29b3c-c30c-79b4-9633-552140475c1d', '\x30cb3f5ad46c2d7dc6570220820ad146a06f3bf267e548763ef3f643750205f7', '\xea036401c5f60cc959e966345823a5fa', '\x21a3729811b5c125d87f447163c06a64', '\x8d11220373c9e35155716a6f3c67ef14', NULL);
INSERT INTO public.admin_audit_seal VALUES (12, '01a29b3c-c322-7d2a-b44b-4a9bd70f20ae', '\xcc0faa32a1caff3abbe60ac4bbeb86a133896fbcaa934db08750ab1d88a149a3', '\xef309bee9b9102737726e8dcf8620dd7', '\x5f0210ca2bb516ff24ced3012e253d31', '\x14c83b0bac65d57fab81405647694a97', NULL);
INSERT INTO public.admin_audit_seal VALUES (13, '01a29b3c-c332-7c2a-9319-6af6c4e09b5c', '\xe3665199828b96da86af105593609c316372c34f8330e294eaa7610a9d04a2db', '\xb9f5cebfbdf0a73278f432ee63a92c93', '\x784a09d1ce24bf9bdd8c6de1a9ba6cf7', '\xa854592c9c87cd66eb7d195fe1873b9a', NULL);
INSERT INTO public.admin_audit_seal VALUES (14, '01a29b3c-c33d-778c-92b4-94dcfc1eb6c0', '\x355746a65d099f116677a738891adc90afbf69d33d808fa4737825be18872dbc', NULL, NULL, '\x8e8fec0cf35188cd6bbca84b8e705def', NULL);
INSERT INTO public.admin_audit_seal VALUES (2, NULL, '\x09a6465363bd071b61f34d17a78474a591b643343e4920e31d51a9d4cec6a972', NULL, NULL, NULL, '01a29b3c-c34f-7a17-b6f4-e8bff9f275a5');
INSERT INTO public.admin_audit_seal VALUES (3, NULL, '\x800a75e34c859e4c185db7d8aa04d9fa23a969cdee68af01240c6d65de516558', NULL, NULL, NULL, '01a29b3c-c34f-7a17-b6f4-e8bff9f275a5');
INSERT INTO public.admin_audit_seal VALUES (15, '01a29b3c-c35a-75cd-91f3-b056df0cfd4a', '\x256fd174ef5ba06245347ac4024f62b8d611d4762a22b986aadf9d7caf328fa9', NULL, NULL, '\x51234794808af5d17654daf1f475434f', NULL);
INSERT INTO public.admin_audit_seal VALUES (5, 'erased-actor', '\xe4282e05c10ddfb2f68aa6ad6b9600d94fad38d424d912de83f2cb938f0c64f3', '\xf6337aadafa40286c91bfd7a5df886145a558cb88844a2f5743c5f5cb6ff4076', NULL, '\x3cd7a3ac277e4916d6fb7c52698f707af12f227949264579e4c4ba9a16d17bdd', '01a29b3c-c364-77ce-b2fb-546cbaab7709');
INSERT INTO public.admin_audit_seal VALUES (16, '01a29b3c-c36a-7824-b79b-4c64380da9e3', '\xcbb07f651eb101e23404ce1aa1b6a2180d88d5115fa53e40a57ff6af1a38af80', NULL, NULL, '\xff39b18bd6adc5c05bbd2ca5992e5ff2', NULL);
INSERT INTO public.admin_audit_seal VALUES (10, '01a29b3c-c2f4-7c45-894b-2d976af1bb8b', '\x5919f7546cec61e7ebd975a62d8bf959587373c35545dd235138da0db9d84ddf', '\x092d6a0f6a67d28474dc65c2964a674c', '\xd1cde9373af77f05e4bf7584e566d2e09b2d395b57e865d91dd2a828a7a0c418', '\x47b6bf7bd80efb40c9456ad20889754f9aec152c0c97472f846ba6d427683fc3', '01a29b3c-c374-725e-9ace-eae9187447c4');


INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-22', 'Customer', 'audit.tracking_started', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2025-03-05', 'Invoice', 'read', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2025-04-05', '', 'login', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2025-05-05', 'Invoice', 'invoice.approved', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2025-06-05', 'Invoice', 'delete', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2025-06-05', '', 'logout', 1);
INSERT INTO public.admin_audit_total VALUES ('actor', '2025-03-05', '7', 'support@example.com', 1);
INSERT INTO public.admin_audit_total VALUES ('actor', '2025-05-05', '7', 'support@example.com', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-22', 'Customer', 'create', 3);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-22', 'Customer', 'update', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-22', 'Customer', 'delete', 1);
INSERT INTO public.admin_audit_total VALUES ('actor', '2026-12-22', '7', 'support@example.com', 5);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-22', 'AuditLog', 'audit.purge', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-22', 'AuditLog', 'audit.erase', 2);


INSERT INTO public.customer VALUES (2, 'Erased', 12.50, '{"theme": "dark", "api_key": "sample-key"}', true, 'SAMPLE-IBAN', 'sample-password', 0);
INSERT INTO public.customer VALUES (1, 'Renamed', 0.10, '{"theme": "dark", "api_key": "sample-key"}', true, 'OTHER-IBAN', 'sample-password', 3);


INSERT INTO public.migration VALUES (1, '2026-12-21T00:00:00:000000', 'audit', '2026-12-22 00:52:59.900299');


SELECT pg_catalog.setval('public.admin_audit_log_seq_seq', 18, true);


SELECT pg_catalog.setval('public.customer_id_seq', 3, true);


SELECT pg_catalog.setval('public.migration_id_seq', 1, true);


ALTER TABLE ONLY public.admin_audit_checkpoint
    ADD CONSTRAINT admin_audit_checkpoint_pkey PRIMARY KEY (size);


ALTER TABLE ONLY public.admin_audit_log
    ADD CONSTRAINT admin_audit_log_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.admin_audit_receipt
    ADD CONSTRAINT admin_audit_receipt_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.admin_audit_seal
    ADD CONSTRAINT admin_audit_seal_entry_id_key UNIQUE (entry_id);


ALTER TABLE ONLY public.admin_audit_seal
    ADD CONSTRAINT admin_audit_seal_pkey PRIMARY KEY ("position");


ALTER TABLE ONLY public.admin_audit_total
    ADD CONSTRAINT admin_audit_total_pkey PRIMARY KEY (kind, day, subject, detail);


ALTER TABLE ONLY public.customer
    ADD CONSTRAINT customer_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.migration
    ADD CONSTRAINT migration_pkey PRIMARY KEY (id);


CREATE INDEX admin_audit_log_action ON public.admin_audit_log USING btree (action, model_name, "timestamp", seq);


CREATE INDEX admin_audit_log_actor ON public.admin_audit_log USING btree (actor_id, action, "timestamp", seq) WHERE (actor_id IS NOT NULL);


CREATE INDEX admin_audit_log_address ON public.admin_audit_log USING btree (ip_address, "timestamp", seq) WHERE (ip_address IS NOT NULL);


CREATE INDEX admin_audit_log_email ON public.admin_audit_log USING btree (actor_email, action, "timestamp", seq) WHERE (actor_email IS NOT NULL);


CREATE INDEX admin_audit_log_model ON public.admin_audit_log USING btree (model_name, record_id, "timestamp", seq) WHERE (model_name IS NOT NULL);


CREATE INDEX admin_audit_log_outcome ON public.admin_audit_log USING btree (outcome, action, "timestamp", seq) WHERE ((outcome)::text <> 'success'::text);


CREATE INDEX admin_audit_log_record ON public.admin_audit_log USING btree (record_id, "timestamp", seq) WHERE (record_id IS NOT NULL);


CREATE INDEX admin_audit_log_request ON public.admin_audit_log USING btree (request_id, "timestamp", seq) WHERE (request_id IS NOT NULL);


CREATE UNIQUE INDEX admin_audit_log_seq ON public.admin_audit_log USING btree (seq);


CREATE INDEX admin_audit_log_time ON public.admin_audit_log USING btree ("timestamp", action);


CREATE TRIGGER admin_audit_append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON public.admin_audit_checkpoint FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_append_only();


CREATE TRIGGER admin_audit_append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON public.admin_audit_log FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_append_only();


CREATE TRIGGER admin_audit_append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON public.admin_audit_receipt FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_append_only();


CREATE TRIGGER admin_audit_append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON public.admin_audit_seal FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_append_only();


CREATE TRIGGER admin_audit_delete AFTER DELETE ON public.customer REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_f8d3569c4bdf25be();


CREATE TRIGGER admin_audit_insert AFTER INSERT ON public.customer REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_f8d3569c4bdf25be();


CREATE TRIGGER admin_audit_truncate AFTER TRUNCATE ON public.customer FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_f8d3569c4bdf25be();


CREATE TRIGGER admin_audit_update AFTER UPDATE ON public.customer REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_f8d3569c4bdf25be();


REVOKE ALL ON FUNCTION public.admin_audit_track_f8d3569c4bdf25be() FROM PUBLIC;
