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
            DECLARE
                masked text;
            BEGIN
                IF value IS NULL THEN
                    RETURN 'null';
                ELSIF (octet_length(value) > 65536 AND length(value) > 65536) THEN
                    -- A part of a document cannot be masked, so none of it is kept.
                    RETURN to_json('…[cut from ' || (length(value)) || ' characters]')::text;
                ELSIF NOT (strpos(value, E'\\') > 0 AND strpos(value, E'\\u') > 0) THEN
                    masked := public.admin_audit_mask_text(value, added, exempt);
                    IF masked IS NOT NULL THEN
                        RETURN masked;
                    END IF;
                END IF;
                BEGIN
                    value := replace(replace(replace(value, E'\\\\', E'\x01'), E'\\u0000', E'\\\\x00'), E'\x01', E'\\\\')::jsonb::text;
                    RETURN coalesce(
                        public.admin_audit_mask_text(value, added, exempt),
                        public.admin_audit_mask(value::jsonb, added, exempt)::text);
                EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
                    -- jsonb cannot hold it, so its secrets cannot be found.
                    RETURN '"***"';
                END;
            END$$;


CREATE FUNCTION public.admin_audit_json_change(earlier text, later text, added text[], exempt text[]) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
            DECLARE
                both_masked text;
            BEGIN
                IF (octet_length(earlier) > 65536 AND length(earlier) > 65536) OR (octet_length(later) > 65536 AND length(later) > 65536) THEN
                    DECLARE
                        was jsonb; became jsonb; old_part text; new_part text;
                    BEGIN
                        was := earlier::jsonb;
                        became := later::jsonb;
                        IF jsonb_typeof(was) = 'object' AND jsonb_typeof(became) = 'object' THEN
                            old_part := (
                            SELECT coalesce(jsonb_object_agg(key, CASE
                                WHEN length(value::text) > 65536
                                THEN to_jsonb('…[cut from ' || (length(value::text)) || ' characters]') ELSE value
                            END), '{}') || jsonb_build_object('…', '[part: only the keys that changed]')
                            FROM jsonb_each(was) WHERE value IS DISTINCT FROM became -> key);
                            new_part := (
                            SELECT coalesce(jsonb_object_agg(key, CASE
                                WHEN length(value::text) > 65536
                                THEN to_jsonb('…[cut from ' || (length(value::text)) || ' characters]') ELSE value
                            END), '{}') || jsonb_build_object('…', '[part: only the keys that changed]')
                            FROM jsonb_each(became) WHERE value IS DISTINCT FROM was -> key);
                            earlier := CASE WHEN length(old_part) > 65536
                                THEN earlier ELSE old_part END;
                            later := CASE WHEN length(new_part) > 65536
                                THEN later ELSE new_part END;
                        END IF;
                    EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
                        -- jsonb cannot hold a document, so the long one is stored as a mark of its length.
                        NULL;
                    END;
                ELSIF NOT ((strpos(earlier, E'\\') > 0 AND strpos(earlier, E'\\u') > 0) OR (strpos(later, E'\\') > 0 AND strpos(later, E'\\u') > 0)) THEN
                    -- Both mostly have the same keys, so one scan costs far less than two.
                    both_masked := public.admin_audit_mask_text(
                        earlier || E'\x05' || later, added, exempt);
                    IF both_masked IS NOT NULL THEN
                        RETURN concat('{"old":', replace(both_masked, E'\x05', ',"new":'), '}');
                    END IF;
                END IF;
                RETURN concat('{"old":', public.admin_audit_json(earlier, added, exempt), ',"new":', public.admin_audit_json(later, added, exempt), '}');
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
                        WHEN NOT squashed COLLATE "C" ~ ANY (exempt) AND (
                            regexp_replace(squashed COLLATE "C", 'secretary|secretari|tokenize|tokeniza', ' ', 'g')
                                ~ 'accesskey|apikey|authorization|cardnum|ccnum|cookie|credential|creditcard|encryptionkey|mfacode|passcode|passphrase|passwd|password|privatekey|recoverycode|secret|securitycode|sessionid|sessionkey|signingkey|token'
                            OR key COLLATE "C" ~ '(^|[^A-Za-z])cvc(?![a-z])|Cvc(?![a-z])|(^|[^A-Z])CVC(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])cvv(?![a-z])|Cvv(?![a-z])|(^|[^A-Z])CVV(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])jwt(?![a-z])|Jwt(?![a-z])|(^|[^A-Z])JWT(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])otp(?![a-z])|Otp(?![a-z])|(^|[^A-Z])OTP(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])pass(?![a-z])|Pass(?![a-z])|(^|[^A-Z])PASS(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])pin(?![a-z])|Pin(?![a-z])|(^|[^A-Z])PIN(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])pwd(?![a-z])|Pwd(?![a-z])|(^|[^A-Z])PWD(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])ssn(?![a-z])|Ssn(?![a-z])|(^|[^A-Z])SSN(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])totp(?![a-z])|Totp(?![a-z])|(^|[^A-Z])TOTP(?=[A-Z][a-z]|[^A-Z]|$)'
                            OR squashed COLLATE "C" ~ ANY (added))
                        THEN '"***"'
                        WHEN jsonb_typeof(value) IN ('object', 'array')
                        THEN public.admin_audit_mask(value, added, exempt)
                        ELSE value
                    END), '{}')
                    FROM jsonb_each(document), translate(lower(key COLLATE "C"), '_-. ', '') AS squashed);
            END$_$;


CREATE FUNCTION public.admin_audit_mask_text(documents text, added text[], exempt text[]) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
            DECLARE
                has_escapes boolean := strpos(documents, E'\\') > 0;
                added_names text := array_to_string(ARRAY[''] || added, '|');
                suspect text := E'(?:(?:(?:[cC][-_. ]*(?:[cC][-_. ]*[nN][-_. ]*[uU][-_. ]*[mM]|[oO][-_. ]*[oO][-_. ]*[kK][-_. ]*[iI][-_. ]*[eE])|[iI][-_. ]*[tT][-_. ]*[cC][-_. ]*[aA][-_. ]*[rR][-_. ]*[dD]|[kK][-_. ]*[eE][-_. ]*[yY]|[mM][-_. ]*[fF][-_. ]*[aA][-_. ]*[cC]|[oO][-_. ]*[vV][-_. ]*[eE][-_. ]*[rR][-_. ]*[yY][-_. ]*[cC]|[pP][-_. ]*[aA][-_. ]*[sS][-_. ]*[sS]|[rR][-_. ]*(?:[dD][-_. ]*[nN][-_. ]*[uU][-_. ]*[mM]|[eE][-_. ]*[dD][-_. ]*[eE][-_. ]*[nN]|[iI][-_. ]*[tT][-_. ]*[yY][-_. ]*[cC])|[sS][-_. ]*[eE][-_. ]*(?:[cC][-_. ]*[rR]|[sS][-_. ]*[sS][-_. ]*[iI])|[tT][-_. ]*(?:[hH][-_. ]*[oO][-_. ]*[rR][-_. ]*[iI][-_. ]*[zZ]|[oO][-_. ]*[kK][-_. ]*[eE][-_. ]*[nN]))|(?:CV(?:C|V)|JWT|OTP|P(?:IN|WD)|SSN|TOTP))[^"]*|(?:[cC]v(?:c|v)|[jJ]wt|[oO]tp|[pP](?:in|wd)|[sS]sn|[tT]otp)(?:[^"a-z][^"]*)?|(?:[\\\\\x01\x02]' || added_names || E')[^"]*)"\\s*:';
                plain text COLLATE "C" := documents;
                has_secrets boolean := false;
                ending text; beginning text; key text; squashed text; mark text;
            BEGIN
                IF added[1] NOT LIKE '(%' THEN
                    -- The triggers of version 1 give patterns that match only a squashed key.
                    RETURN NULL;
                ELSIF has_escapes THEN
                    -- Afterwards every quote begins or ends a string.
                    plain := replace(plain, E'\\\\', E'\x01');
                    plain := replace(plain, E'\\"', E'\x02');
                END IF;
                FOR judged IN 0..32 LOOP
                    -- A pattern for the whole key, from its opening quote, would be far slower.
                    ending := regexp_substr(plain, suspect);
                    EXIT WHEN ending IS NULL;
                    beginning := split_part(split_part(plain, ending, 1), '"', -1);
                    key := beginning || split_part(ending, '"', 1);
                    -- The key must be decoded, or it may be no key but the text between two strings.
                    IF judged = 32 OR ending LIKE '%"%"%'
                        OR key COLLATE "C" ~ E'^[]},: ]|[\\\\\x01-\x1f]'
                    THEN
                        RETURN NULL;
                    END IF;
                    squashed := translate(lower(key COLLATE "C"), '_-. ', '');
                    -- A mark takes the place of the colon, so that the next scan passes this key by.
                    mark := CASE WHEN NOT squashed COLLATE "C" ~ ANY (exempt) AND (
                            regexp_replace(squashed COLLATE "C", 'secretary|secretari|tokenize|tokeniza', ' ', 'g')
                                ~ 'accesskey|apikey|authorization|cardnum|ccnum|cookie|credential|creditcard|encryptionkey|mfacode|passcode|passphrase|passwd|password|privatekey|recoverycode|secret|securitycode|sessionid|sessionkey|signingkey|token'
                            OR key COLLATE "C" ~ '(^|[^A-Za-z])cvc(?![a-z])|Cvc(?![a-z])|(^|[^A-Z])CVC(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])cvv(?![a-z])|Cvv(?![a-z])|(^|[^A-Z])CVV(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])jwt(?![a-z])|Jwt(?![a-z])|(^|[^A-Z])JWT(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])otp(?![a-z])|Otp(?![a-z])|(^|[^A-Z])OTP(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])pass(?![a-z])|Pass(?![a-z])|(^|[^A-Z])PASS(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])pin(?![a-z])|Pin(?![a-z])|(^|[^A-Z])PIN(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])pwd(?![a-z])|Pwd(?![a-z])|(^|[^A-Z])PWD(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])ssn(?![a-z])|Ssn(?![a-z])|(^|[^A-Z])SSN(?=[A-Z][a-z]|[^A-Z]|$)|(^|[^A-Za-z])totp(?![a-z])|Totp(?![a-z])|(^|[^A-Z])TOTP(?=[A-Z][a-z]|[^A-Z]|$)'
                            OR squashed COLLATE "C" ~ ANY (added)) THEN E'\x03' ELSE E'\x04' END;
                    has_secrets := has_secrets OR mark = E'\x03';
                    ending := '"' || beginning || ending;
                    plain := replace(plain, ending, left(ending, -1) || mark);
                END LOOP;
                IF NOT has_secrets THEN
                    RETURN documents;
                END IF;
                plain := regexp_replace(plain, E'\x03\\s*(?:"[^"]*"|[-+.0-9A-Za-z]+|[[{](?:[^][{}"]|"[^"]*"|[[{](?:[^][{}"]|"[^"]*"|[[{](?:[^][{}"]|"[^"]*"|[[{](?:[^][{}"]|"[^"]*"|[[{](?:[^][{}"]|"[^"]*"|[[{](?:[^][{}"]|"[^"]*")*[]}])*[]}])*[]}])*[]}])*[]}])*[]}])', ': "***"', 'g');
                IF strpos(plain, E'\x03') > 0 THEN
                    RETURN NULL;
                ELSIF has_escapes THEN
                    plain := replace(plain, E'\x02', E'\\"');
                    plain := replace(plain, E'\x01', E'\\\\');
                END IF;
                RETURN replace(plain, E'\x04', ':');
            END$_$;


CREATE FUNCTION public.admin_audit_never_called() RETURNS trigger
    LANGUAGE plpgsql
    AS $$BEGIN RETURN NULL; END$$;


CREATE FUNCTION public.admin_audit_note_time(setting text) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
        BEGIN
            -- The note before is kept, because a cascade and a nested statement can share a depth.
            setting := setting || pg_trigger_depth()::text;
            RETURN set_config(
                setting, concat((date_part('epoch', clock_timestamp()) * 1000000)::bigint::text, left(current_setting(setting, true), 16)), true) IS NULL;
        END$$;


CREATE FUNCTION public.admin_audit_noted_time(setting text, cascade_note text) RETURNS timestamp with time zone
    LANGUAGE plpgsql
    AS $$
        DECLARE
            depth integer := pg_trigger_depth();
            own_note text := current_setting(setting || (depth - 1), true);
            note text := left(coalesce(cascade_note, own_note), 16);
            nested_write text := current_setting('litestar_audit.nested_write', true);
        BEGIN
            PERFORM set_config(setting || depth, '', true),
                set_config(setting || (depth - 1), substr(own_note, 17), true);
            IF depth > 1 THEN
                PERFORM set_config('litestar_audit.nested_write', (date_part('epoch', clock_timestamp()) * 1000000)::bigint::text, true);
            END IF;
            IF note <> '' AND nested_write COLLATE "C" > note THEN
                -- Any client can forge a note, so none may lead outside the client's own statement.
                RETURN least(
                    greatest(to_timestamp(note::float8 / 1000000), statement_timestamp()), clock_timestamp());
            END IF;
            RETURN NULL;
        END$$;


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


CREATE FUNCTION public.admin_audit_track_9e061b3aaf0b30f4() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    SET extra_float_digits TO '1'
    AS $_$
#variable_conflict use_variable
/* plan: {"model":"Note","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["customer","customer","log",null,0],["text","text","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{"id":[1,1,"integer"],"customer":[2,2,"integer"],"text":[3,3,"character varying"]}} */
/* notes: {"schema":null,"table":"note","foreign_keys":[{"columns":["customer"],"schema":null,"table":"customer","target_columns":["id"],"on_delete":"CASCADE"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
DECLARE
    -- Actor id, email, address, user agent, request id, metadata and tenant.
    who text[] := nullif(current_setting('litestar_audit.context', true), '')::text[];
    -- The ids are version 7 UUIDs that count up from a random start.
    noise text := gen_random_uuid();
    clock text := lpad(to_hex((date_part('epoch', clock_timestamp()) * 1000)::bigint), 12, '0');
    id_start text := left(clock, 8) || '-' || right(clock, 4) || '-7' || substr(noise, 16, 9);
    id_count bigint := ('x' || right(noise, 12))::bit(48)::bigint / 2;
    note_setting text := 'litestar_audit.written_d8da2c49df39_' || TG_OP;
    -- A foreign key's action runs inside a trigger, and so leaves its note one level deeper.
    cascade_note text := nullif(current_setting(note_setting || pg_trigger_depth(), true), '');
    noted_time timestamptz;
BEGIN
    IF who IS NULL THEN
        who := ARRAY[NULL, NULL, NULL, NULL, NULL, json_build_object('source', 'outside', 'database_role', session_user)::text, NULL];
    END IF;
    IF cascade_note IS NOT NULL OR pg_trigger_depth() > 1
        OR current_setting('litestar_audit.nested_write', true) <> ''
    THEN
        noted_time := public.admin_audit_noted_time(note_setting, cascade_note);
    END IF;
    -- Most statements write one row, which needs no numbering and no pairing.
    IF TG_OP IN ('INSERT', 'UPDATE') AND cascade_note IS NULL AND NOT coalesce(substr(who[6], 1, 22), '') = '{"audit.paused": true,' THEN
        IF NOT EXISTS (SELECT FROM new_rows OFFSET 1) AND ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 customer integer', '3 text character varying']::text[] THEN
            IF TG_OP = 'INSERT' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || right(noise, 12), coalesce(noted_time, clock_timestamp()),
                'create', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Note', 'success', 'trigger', who[7],
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT ((n."id")::text COLLATE "C")::text AS record_id, (array_to_string(ARRAY[concat(',"id":{"old":', 'null', ',"new":', coalesce(to_json(n."id")::text, 'null'), '}'),
                    concat(',"customer":{"old":', 'null', ',"new":', coalesce(to_json(n."customer")::text, 'null'), '}'),
                    concat(',"text":{"old":', 'null', ',"new":', public.admin_audit_spell(n."text"::text), '}')]::text[], ''))::text AS changes
                FROM new_rows AS n
                OFFSET 0
            ) AS written;
            ELSE
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || right(noise, 12), coalesce(noted_time, clock_timestamp()),
                'update', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Note', 'success', 'trigger', who[7],
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT ((n."id")::text COLLATE "C")::text AS record_id, (array_to_string(ARRAY[CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', coalesce(to_json(n."id")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."customer" IS DISTINCT FROM n."customer" THEN concat(',"customer":{"old":', coalesce(to_json(o."customer")::text, 'null'), ',"new":', coalesce(to_json(n."customer")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."text"::text COLLATE "C" IS DISTINCT FROM n."text"::text THEN concat(',"text":{"old":', public.admin_audit_spell(o."text"::text), ',"new":', public.admin_audit_spell(n."text"::text), '}') ELSE '' END]::text[], ''))::text AS changes
                FROM new_rows AS n, old_rows AS o WHERE (o."id")::text COLLATE "C" = (n."id")::text COLLATE "C"
                OFFSET 0
            ) AS written WHERE changes <> '';
            END IF;
            IF FOUND THEN
                RETURN NULL;
            END IF;
        END IF;
    END IF;
    IF TG_OP = 'TRUNCATE' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || right(noise, 12), clock_timestamp(), 'bulk_delete',
                (coalesce(who[6], '{}')::jsonb || jsonb_build_object('truncated', true))::json,
                'Note', 'success', 'trigger', NULL,
                who[1], who[2], who[3], who[4], who[5];
    ELSIF coalesce(substr(who[6], 1, 22), '') = '{"audit.paused": true,' THEN
        DECLARE
            id_end text := left(md5(ROW(pg_current_xact_id(), TG_RELID, who[1], who[2], who[6])::text), 12);
            paused_at timestamptz := (
                SELECT max(l.timestamp) FROM public.admin_audit_log AS l
                WHERE l.action = 'audit.tracking_paused' AND l.model_name = 'Note' AND l.timestamp >= now()
                  AND right(l.id, 12) = id_end);
        BEGIN
            IF TG_OP = 'DELETE' THEN
                PERFORM FROM old_rows LIMIT 1;
            ELSE
                PERFORM FROM new_rows LIMIT 1;
            END IF;
            -- An entry since the pause's would be taken for the row's last, so the pause is logged again.
            IF FOUND AND paused_at IS NOT NULL
                AND NOT EXISTS (SELECT FROM public.admin_audit_log AS l WHERE l.model_name = 'Note' AND l.timestamp > paused_at AND l.action = 'bulk_delete')
            THEN
                PERFORM FROM public.admin_audit_log AS l WHERE l.model_name = 'Note' AND l.timestamp > paused_at AND l.action IN ('create', 'update', 'delete', 'key_change') LIMIT 1;
                IF FOUND AND ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 customer integer', '3 text character varying']::text[] THEN
                    IF TG_OP <> 'INSERT' THEN
                        PERFORM FROM old_rows AS o, public.admin_audit_log AS l WHERE l.model_name = 'Note' AND l.timestamp > paused_at AND l.record_id = (o."id")::text COLLATE "C" LIMIT 1;
                    END IF;
                    IF TG_OP = 'INSERT' OR (TG_OP = 'UPDATE' AND NOT FOUND) THEN
                        PERFORM FROM new_rows AS n, public.admin_audit_log AS l WHERE l.model_name = 'Note' AND l.timestamp > paused_at AND l.record_id = (n."id")::text COLLATE "C" LIMIT 1;
                    END IF;
                END IF;
            END IF;
            IF FOUND THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || id_end, clock_timestamp(), 'audit.tracking_paused',
                (coalesce(('{' || substr(who[6], 23)), '{}')::jsonb || jsonb_build_object('database_role', session_user))::json,
                'Note', 'success', 'trigger', NULL,
                who[1], who[2], who[3], who[4], who[5];
            END IF;
        END;
    ELSIF ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 customer integer', '3 text character varying']::text[] THEN
        IF TG_OP = 'INSERT' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + admin_audit_n), 12, '0'), coalesce(noted_time, clock_timestamp()),
                'create', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Note', 'success', 'trigger', who[7],
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT admin_audit_n, ((n."id")::text COLLATE "C")::text AS record_id,
                    (array_to_string(ARRAY[concat(',"id":{"old":', 'null', ',"new":', coalesce(to_json(n."id")::text, 'null'), '}'),
                    concat(',"customer":{"old":', 'null', ',"new":', coalesce(to_json(n."customer")::text, 'null'), '}'),
                    concat(',"text":{"old":', 'null', ',"new":', public.admin_audit_spell(n."text"::text), '}')]::text[], ''))::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n
                OFFSET 0
            ) AS written;
        ELSIF TG_OP = 'DELETE' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + admin_audit_n), 12, '0'), coalesce(noted_time, clock_timestamp()),
                'delete', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Note', 'success', 'trigger', who[7],
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT admin_audit_n, ((o."id")::text COLLATE "C")::text AS record_id,
                    (array_to_string(ARRAY[concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', 'null', '}'),
                    concat(',"customer":{"old":', coalesce(to_json(o."customer")::text, 'null'), ',"new":', 'null', '}'),
                    concat(',"text":{"old":', public.admin_audit_spell(o."text"::text), ',"new":', 'null', '}')]::text[], ''))::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o
                OFFSET 0
            ) AS written;
        ELSIF cascade_note IS NULL THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + 2 * admin_audit_n - ends::integer), 12, '0'),
                coalesce(noted_time, clock_timestamp()),
                CASE WHEN ends THEN 'key_change' ELSE 'update' END,
                CASE WHEN ends THEN old_id ELSE new_id END,
                CASE WHEN NOT ends THEN ('{' || right(changes, -1) || '}')::json END,
                CASE WHEN old_id IS DISTINCT FROM new_id THEN (coalesce(who[6], '{}')::jsonb || jsonb_build_object(CASE WHEN ends THEN 'new_record_id' ELSE 'old_record_id' END, CASE WHEN ends THEN new_id ELSE old_id END))::json ELSE who[6]::json END,
                'Note', 'success', 'trigger', who[7],
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT *, unnest(CASE WHEN old_id IS DISTINCT FROM new_id THEN '{t,f}' ELSE '{f}'::boolean[] END) AS ends
                FROM (
                    SELECT admin_audit_n, (array_to_string(ARRAY[CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', coalesce(to_json(n."id")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."customer" IS DISTINCT FROM n."customer" THEN concat(',"customer":{"old":', coalesce(to_json(o."customer")::text, 'null'), ',"new":', coalesce(to_json(n."customer")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."text"::text COLLATE "C" IS DISTINCT FROM n."text"::text THEN concat(',"text":{"old":', public.admin_audit_spell(o."text"::text), ',"new":', public.admin_audit_spell(n."text"::text), '}') ELSE '' END]::text[], ''))::text AS changes,
                        ((o."id")::text COLLATE "C")::text COLLATE "C" AS old_id, ((n."id")::text COLLATE "C")::text COLLATE "C" AS new_id
                    FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n)
                    OFFSET 0
                ) AS compared
                WHERE changes <> '' OR old_id IS DISTINCT FROM new_id
                
            ) AS written;
        ELSE
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + 2 * admin_audit_n - ends::integer), 12, '0'),
                least(coalesce(noted_time, clock_timestamp()), (
                    SELECT latest.timestamp - interval '1 microsecond'
                    FROM (SELECT l.action, l.timestamp FROM public.admin_audit_log AS l
                          WHERE l.model_name = 'Note' AND l.record_id = new_id
                            AND l.timestamp >= statement_timestamp()
                          ORDER BY l.timestamp DESC, l.seq DESC LIMIT 1) AS latest
                    WHERE latest.action = 'delete' AND old_id = new_id)),
                CASE WHEN ends THEN 'key_change' ELSE 'update' END,
                CASE WHEN ends THEN old_id ELSE new_id END,
                CASE WHEN NOT ends THEN ('{' || right(changes, -1) || '}')::json END,
                CASE WHEN old_id IS DISTINCT FROM new_id THEN (coalesce(who[6], '{}')::jsonb || jsonb_build_object(CASE WHEN ends THEN 'new_record_id' ELSE 'old_record_id' END, CASE WHEN ends THEN new_id ELSE old_id END))::json ELSE who[6]::json END,
                'Note', 'success', 'trigger', who[7],
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT *, unnest(CASE WHEN old_id IS DISTINCT FROM new_id THEN '{t,f}' ELSE '{f}'::boolean[] END) AS ends
                FROM (
                    SELECT admin_audit_n, (array_to_string(ARRAY[CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', coalesce(to_json(n."id")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."customer" IS DISTINCT FROM n."customer" THEN concat(',"customer":{"old":', coalesce(to_json(o."customer")::text, 'null'), ',"new":', coalesce(to_json(n."customer")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."text"::text COLLATE "C" IS DISTINCT FROM n."text"::text THEN concat(',"text":{"old":', public.admin_audit_spell(o."text"::text), ',"new":', public.admin_audit_spell(n."text"::text), '}') ELSE '' END]::text[], ''))::text AS changes,
                        ((o."id")::text COLLATE "C")::text COLLATE "C" AS old_id, ((n."id")::text COLLATE "C")::text COLLATE "C" AS new_id
                    FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n)
                    OFFSET 0
                ) AS compared
                WHERE changes <> '' OR old_id IS DISTINCT FROM new_id
                
            ) AS written;
        END IF;
    ELSE
        DECLARE
            is_restored boolean :=
                NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = TG_RELID AND attisdropped);
            known text[] :=
                CASE WHEN is_restored THEN ARRAY['1 id integer', '2 customer integer', '3 text character varying']::text[] ELSE ARRAY['1 id integer', '2 customer integer', '3 text character varying']::text[] END;
        BEGIN
            EXECUTE format(
                CASE TG_OP WHEN 'INSERT' THEN '
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT ($2) || lpad(to_hex(($3) + admin_audit_n), 12, ''0''), coalesce(($4), clock_timestamp()),
                ''create'', record_id,
                (''{'' || right(changes, -1) || ''}'')::json,
                ($1)[6]::json,
                ''Note'', ''success'', ''trigger'', ($1)[7],
                ($1)[1], ($1)[2], ($1)[3], ($1)[4], ($1)[5]
            FROM (
                SELECT admin_audit_n, ((%3$s)::text COLLATE "C")::text AS record_id,
                    (array_to_string(ARRAY[%1$s]::text[], ''''))::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n
                OFFSET 0
            ) AS written' WHEN 'UPDATE' THEN '
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT ($2) || lpad(to_hex(($3) + 2 * admin_audit_n - ends::integer), 12, ''0''),
                least(coalesce(($4), clock_timestamp()), (
                    SELECT latest.timestamp - interval ''1 microsecond''
                    FROM (SELECT l.action, l.timestamp FROM public.admin_audit_log AS l
                          WHERE l.model_name = ''Note'' AND l.record_id = new_id
                            AND l.timestamp >= statement_timestamp()
                          ORDER BY l.timestamp DESC, l.seq DESC LIMIT 1) AS latest
                    WHERE latest.action = ''delete'' AND old_id = new_id)),
                CASE WHEN ends THEN ''key_change'' ELSE ''update'' END,
                CASE WHEN ends THEN old_id ELSE new_id END,
                CASE WHEN NOT ends THEN (''{'' || right(changes, -1) || ''}'')::json END,
                CASE WHEN old_id IS DISTINCT FROM new_id THEN (coalesce(($1)[6], ''{}'')::jsonb || jsonb_build_object(CASE WHEN ends THEN ''new_record_id'' ELSE ''old_record_id'' END, CASE WHEN ends THEN new_id ELSE old_id END))::json ELSE ($1)[6]::json END,
                ''Note'', ''success'', ''trigger'', ($1)[7],
                ($1)[1], ($1)[2], ($1)[3], ($1)[4], ($1)[5]
            FROM (
                SELECT *, unnest(CASE WHEN old_id IS DISTINCT FROM new_id THEN ''{t,f}'' ELSE ''{f}''::boolean[] END) AS ends
                FROM (
                    SELECT admin_audit_n, (array_to_string(ARRAY[%1$s]::text[], ''''))::text AS changes,
                        ((%2$s)::text COLLATE "C")::text COLLATE "C" AS old_id, ((%3$s)::text COLLATE "C")::text COLLATE "C" AS new_id
                    FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n)
                    OFFSET 0
                ) AS compared
                WHERE changes <> '''' OR old_id IS DISTINCT FROM new_id
                
            ) AS written' WHEN 'DELETE' THEN '
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT ($2) || lpad(to_hex(($3) + admin_audit_n), 12, ''0''), coalesce(($4), clock_timestamp()),
                ''delete'', record_id,
                (''{'' || right(changes, -1) || ''}'')::json,
                ($1)[6]::json,
                ''Note'', ''success'', ''trigger'', ($1)[7],
                ($1)[1], ($1)[2], ($1)[3], ($1)[4], ($1)[5]
            FROM (
                SELECT admin_audit_n, ((%2$s)::text COLLATE "C")::text AS record_id,
                    (array_to_string(ARRAY[%1$s]::text[], ''''))::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o
                OFFSET 0
            ) AS written' END,
                (SELECT string_agg(coalesce(
                    (CASE TG_OP WHEN 'INSERT' THEN ARRAY['concat('',"id":{"old":'', ''null'', '',"new":'', coalesce(to_json(n."id")::text, ''null''), ''}'')', 'concat('',"customer":{"old":'', ''null'', '',"new":'', coalesce(to_json(n."customer")::text, ''null''), ''}'')', 'concat('',"text":{"old":'', ''null'', '',"new":'', public.admin_audit_spell(n."text"::text), ''}'')']::text[] WHEN 'UPDATE' THEN ARRAY['CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat('',"id":{"old":'', coalesce(to_json(o."id")::text, ''null''), '',"new":'', coalesce(to_json(n."id")::text, ''null''), ''}'') ELSE '''' END', 'CASE WHEN o."customer" IS DISTINCT FROM n."customer" THEN concat('',"customer":{"old":'', coalesce(to_json(o."customer")::text, ''null''), '',"new":'', coalesce(to_json(n."customer")::text, ''null''), ''}'') ELSE '''' END', 'CASE WHEN o."text"::text COLLATE "C" IS DISTINCT FROM n."text"::text THEN concat('',"text":{"old":'', public.admin_audit_spell(o."text"::text), '',"new":'', public.admin_audit_spell(n."text"::text), ''}'') ELSE '''' END']::text[] WHEN 'DELETE' THEN ARRAY['concat('',"id":{"old":'', coalesce(to_json(o."id")::text, ''null''), '',"new":'', ''null'', ''}'')', 'concat('',"customer":{"old":'', coalesce(to_json(o."customer")::text, ''null''), '',"new":'', ''null'', ''}'')', 'concat('',"text":{"old":'', public.admin_audit_spell(o."text"::text), '',"new":'', ''null'', ''}'')']::text[] END)[array_position(known, (attnum || ' ' || attname || ' ' || atttypid::regtype) COLLATE "default")],
                    format(CASE TG_OP
                        WHEN 'UPDATE'
                        THEN 'CASE WHEN o.%1$I::text IS DISTINCT FROM n.%1$I::text THEN %2$L ELSE '''' END'
                        ELSE '%2$L'
                    END, attname, ',' || to_json(attname) || ':{"old":"***","new":"***"}')
                 ), ', ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v'),
                coalesce((
                    SELECT CASE WHEN attname = 'id' AND atttypid::regtype::text = 'integer'
                                THEN 'o."id"' ELSE format('public.admin_audit_key(o.%I::text)', attname) END
                    FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' AND 2 <= (attname = 'id')::int
                        + (attnum = CASE WHEN is_restored THEN 1 ELSE 1 END)::int
                        + EXISTS (SELECT FROM pg_constraint WHERE conrelid = TG_RELID AND contype = 'p'
                                  AND attnum = ANY (conkey) AND cardinality(conkey) = 1)::int
                    ORDER BY attname = 'id' DESC LIMIT 1), 'NULL'),
                coalesce((
                    SELECT CASE WHEN attname = 'id' AND atttypid::regtype::text = 'integer'
                                THEN 'n."id"' ELSE format('public.admin_audit_key(n.%I::text)', attname) END
                    FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' AND 2 <= (attname = 'id')::int
                        + (attnum = CASE WHEN is_restored THEN 1 ELSE 1 END)::int
                        + EXISTS (SELECT FROM pg_constraint WHERE conrelid = TG_RELID AND contype = 'p'
                                  AND attnum = ANY (conkey) AND cardinality(conkey) = 1)::int
                    ORDER BY attname = 'id' DESC LIMIT 1), 'NULL'),
                NULL, NULL)
            USING who, id_start, id_count, noted_time;
        END;
    END IF;
    RETURN NULL;
END
$_$;


CREATE FUNCTION public.admin_audit_track_c5cd03f7b90dff50() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    SET extra_float_digits TO '1'
    AS $_$
#variable_conflict use_variable
/* plan: {"model":"Shop","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["name","name","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{"id":[1,1,"integer"],"name":[2,2,"character varying"]},"tenant":{"column":"id","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"shop","foreign_keys":[],"choices":{},"label":{"paths":[["name"]],"texts":["",""]},"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
DECLARE
    -- Actor id, email, address, user agent, request id, metadata and tenant.
    who text[] := nullif(current_setting('litestar_audit.context', true), '')::text[];
    -- The ids are version 7 UUIDs that count up from a random start.
    noise text := gen_random_uuid();
    clock text := lpad(to_hex((date_part('epoch', clock_timestamp()) * 1000)::bigint), 12, '0');
    id_start text := left(clock, 8) || '-' || right(clock, 4) || '-7' || substr(noise, 16, 9);
    id_count bigint := ('x' || right(noise, 12))::bit(48)::bigint / 2;
    note_setting text := 'litestar_audit.written_d00aae6b7fbf_' || TG_OP;
    -- A foreign key's action runs inside a trigger, and so leaves its note one level deeper.
    cascade_note text := nullif(current_setting(note_setting || pg_trigger_depth(), true), '');
    noted_time timestamptz;
BEGIN
    IF who IS NULL THEN
        who := ARRAY[NULL, NULL, NULL, NULL, NULL, json_build_object('source', 'outside', 'database_role', session_user)::text, NULL];
    END IF;
    IF cascade_note IS NOT NULL OR pg_trigger_depth() > 1
        OR current_setting('litestar_audit.nested_write', true) <> ''
    THEN
        noted_time := public.admin_audit_noted_time(note_setting, cascade_note);
    END IF;
    -- Most statements write one row, which needs no numbering and no pairing.
    IF TG_OP IN ('INSERT', 'UPDATE') AND cascade_note IS NULL AND NOT coalesce(substr(who[6], 1, 22), '') = '{"audit.paused": true,' THEN
        IF NOT EXISTS (SELECT FROM new_rows OFFSET 1) AND ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 name character varying']::text[] THEN
            IF TG_OP = 'INSERT' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || right(noise, 12), coalesce(noted_time, clock_timestamp()),
                'create', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Shop', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT ((n."id")::text COLLATE "C")::text AS record_id, (array_to_string(ARRAY[concat(',"id":{"old":', 'null', ',"new":', coalesce(to_json(n."id")::text, 'null'), '}'),
                    concat(',"name":{"old":', 'null', ',"new":', public.admin_audit_spell(n."name"::text), '}')]::text[], ''))::text AS changes, nullif((n."id")::text COLLATE "C", '') AS tenant
                FROM new_rows AS n
                OFFSET 0
            ) AS written;
            ELSE
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || right(noise, 12), coalesce(noted_time, clock_timestamp()),
                'update', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Shop', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT ((n."id")::text COLLATE "C")::text AS record_id, (array_to_string(ARRAY[CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', coalesce(to_json(n."id")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."name"::text COLLATE "C" IS DISTINCT FROM n."name"::text THEN concat(',"name":{"old":', public.admin_audit_spell(o."name"::text), ',"new":', public.admin_audit_spell(n."name"::text), '}') ELSE '' END]::text[], ''))::text AS changes, nullif((n."id")::text COLLATE "C", '') AS tenant
                FROM new_rows AS n, old_rows AS o WHERE (o."id")::text COLLATE "C" = (n."id")::text COLLATE "C" AND nullif((o."id")::text COLLATE "C", '') IS NOT DISTINCT FROM nullif((n."id")::text COLLATE "C", '')
                OFFSET 0
            ) AS written WHERE changes <> '';
            END IF;
            IF FOUND THEN
                RETURN NULL;
            END IF;
        END IF;
    END IF;
    IF TG_OP = 'TRUNCATE' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || right(noise, 12), clock_timestamp(), 'bulk_delete',
                (coalesce(who[6], '{}')::jsonb || jsonb_build_object('truncated', true))::json,
                'Shop', 'success', 'trigger', NULL,
                who[1], who[2], who[3], who[4], who[5];
    ELSIF coalesce(substr(who[6], 1, 22), '') = '{"audit.paused": true,' THEN
        DECLARE
            id_end text := left(md5(ROW(pg_current_xact_id(), TG_RELID, who[1], who[2], who[6])::text), 12);
            paused_at timestamptz := (
                SELECT max(l.timestamp) FROM public.admin_audit_log AS l
                WHERE l.action = 'audit.tracking_paused' AND l.model_name = 'Shop' AND l.timestamp >= now()
                  AND right(l.id, 12) = id_end);
        BEGIN
            IF TG_OP = 'DELETE' THEN
                PERFORM FROM old_rows LIMIT 1;
            ELSE
                PERFORM FROM new_rows LIMIT 1;
            END IF;
            -- An entry since the pause's would be taken for the row's last, so the pause is logged again.
            IF FOUND AND paused_at IS NOT NULL
                AND NOT EXISTS (SELECT FROM public.admin_audit_log AS l WHERE l.model_name = 'Shop' AND l.timestamp > paused_at AND l.action = 'bulk_delete')
            THEN
                PERFORM FROM public.admin_audit_log AS l WHERE l.model_name = 'Shop' AND l.timestamp > paused_at AND l.action IN ('create', 'update', 'delete', 'key_change') LIMIT 1;
                IF FOUND AND ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 name character varying']::text[] THEN
                    IF TG_OP <> 'INSERT' THEN
                        PERFORM FROM old_rows AS o, public.admin_audit_log AS l WHERE l.model_name = 'Shop' AND l.timestamp > paused_at AND l.record_id = (o."id")::text COLLATE "C" LIMIT 1;
                    END IF;
                    IF TG_OP = 'INSERT' OR (TG_OP = 'UPDATE' AND NOT FOUND) THEN
                        PERFORM FROM new_rows AS n, public.admin_audit_log AS l WHERE l.model_name = 'Shop' AND l.timestamp > paused_at AND l.record_id = (n."id")::text COLLATE "C" LIMIT 1;
                    END IF;
                END IF;
            END IF;
            IF FOUND THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || id_end, clock_timestamp(), 'audit.tracking_paused',
                (coalesce(('{' || substr(who[6], 23)), '{}')::jsonb || jsonb_build_object('database_role', session_user))::json,
                'Shop', 'success', 'trigger', NULL,
                who[1], who[2], who[3], who[4], who[5];
            END IF;
        END;
    ELSIF ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 name character varying']::text[] THEN
        IF TG_OP = 'INSERT' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + admin_audit_n), 12, '0'), coalesce(noted_time, clock_timestamp()),
                'create', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Shop', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT admin_audit_n, ((n."id")::text COLLATE "C")::text AS record_id, nullif((n."id")::text COLLATE "C", '') AS tenant,
                    (array_to_string(ARRAY[concat(',"id":{"old":', 'null', ',"new":', coalesce(to_json(n."id")::text, 'null'), '}'),
                    concat(',"name":{"old":', 'null', ',"new":', public.admin_audit_spell(n."name"::text), '}')]::text[], ''))::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n
                OFFSET 0
            ) AS written;
        ELSIF TG_OP = 'DELETE' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + admin_audit_n), 12, '0'), coalesce(noted_time, clock_timestamp()),
                'delete', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Shop', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT admin_audit_n, ((o."id")::text COLLATE "C")::text AS record_id, nullif((o."id")::text COLLATE "C", '') AS tenant,
                    (array_to_string(ARRAY[concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', 'null', '}'),
                    concat(',"name":{"old":', public.admin_audit_spell(o."name"::text), ',"new":', 'null', '}')]::text[], ''))::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o
                OFFSET 0
            ) AS written;
        ELSIF cascade_note IS NULL THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + 2 * admin_audit_n - ends::integer), 12, '0'),
                coalesce(noted_time, clock_timestamp()),
                CASE WHEN ends THEN 'key_change' ELSE 'update' END,
                CASE WHEN ends THEN old_id ELSE new_id END,
                CASE WHEN NOT ends THEN ('{' || right(changes, -1) || '}')::json END,
                CASE WHEN old_id IS DISTINCT FROM new_id THEN (coalesce(who[6], '{}')::jsonb || jsonb_build_object(CASE WHEN ends THEN 'new_record_id' ELSE 'old_record_id' END, CASE WHEN ends THEN new_id ELSE old_id END))::json ELSE who[6]::json END,
                'Shop', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT *, unnest(CASE WHEN old_id IS DISTINCT FROM new_id THEN '{t,f}' ELSE '{f}'::boolean[] END) AS ends
                FROM (
                    SELECT admin_audit_n, (array_to_string(ARRAY[CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', coalesce(to_json(n."id")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."name"::text COLLATE "C" IS DISTINCT FROM n."name"::text THEN concat(',"name":{"old":', public.admin_audit_spell(o."name"::text), ',"new":', public.admin_audit_spell(n."name"::text), '}') ELSE '' END]::text[], ''))::text AS changes, CASE WHEN nullif((o."id")::text COLLATE "C", '') = nullif((n."id")::text COLLATE "C", '') THEN nullif((n."id")::text COLLATE "C", '') END AS tenant,
                        ((o."id")::text COLLATE "C")::text COLLATE "C" AS old_id, ((n."id")::text COLLATE "C")::text COLLATE "C" AS new_id
                    FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n)
                    OFFSET 0
                ) AS compared
                WHERE changes <> '' OR old_id IS DISTINCT FROM new_id
                
            ) AS written;
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + 70368744177664 + 2 * admin_audit_n - leaves::integer), 12, '0'),
                coalesce(noted_time, clock_timestamp()),
                CASE WHEN leaves THEN 'moved_out' ELSE 'moved_in' END, record_id,
                'Shop', 'success', 'trigger', tenant,
                NULL, NULL, NULL, NULL, NULL
            FROM (
                SELECT admin_audit_n, side.*
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n), LATERAL (VALUES
                    (true, ((o."id")::text COLLATE "C")::text, nullif((o."id")::text COLLATE "C", '')),
                    (false, ((n."id")::text COLLATE "C")::text, nullif((n."id")::text COLLATE "C", ''))) AS side(leaves, record_id, tenant)
                WHERE nullif((o."id")::text COLLATE "C", '') IS DISTINCT FROM nullif((n."id")::text COLLATE "C", '') AND side.tenant IS NOT NULL
                ORDER BY admin_audit_n, side.leaves DESC
            ) AS written;
        ELSE
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + 2 * admin_audit_n - ends::integer), 12, '0'),
                least(coalesce(noted_time, clock_timestamp()), (
                    SELECT latest.timestamp - interval '1 microsecond'
                    FROM (SELECT l.action, l.timestamp FROM public.admin_audit_log AS l
                          WHERE l.model_name = 'Shop' AND l.record_id = new_id
                            AND l.timestamp >= statement_timestamp()
                          ORDER BY l.timestamp DESC, l.seq DESC LIMIT 1) AS latest
                    WHERE latest.action = 'delete' AND old_id = new_id)),
                CASE WHEN ends THEN 'key_change' ELSE 'update' END,
                CASE WHEN ends THEN old_id ELSE new_id END,
                CASE WHEN NOT ends THEN ('{' || right(changes, -1) || '}')::json END,
                CASE WHEN old_id IS DISTINCT FROM new_id THEN (coalesce(who[6], '{}')::jsonb || jsonb_build_object(CASE WHEN ends THEN 'new_record_id' ELSE 'old_record_id' END, CASE WHEN ends THEN new_id ELSE old_id END))::json ELSE who[6]::json END,
                'Shop', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT *, unnest(CASE WHEN old_id IS DISTINCT FROM new_id THEN '{t,f}' ELSE '{f}'::boolean[] END) AS ends
                FROM (
                    SELECT admin_audit_n, (array_to_string(ARRAY[CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', coalesce(to_json(n."id")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."name"::text COLLATE "C" IS DISTINCT FROM n."name"::text THEN concat(',"name":{"old":', public.admin_audit_spell(o."name"::text), ',"new":', public.admin_audit_spell(n."name"::text), '}') ELSE '' END]::text[], ''))::text AS changes, CASE WHEN nullif((o."id")::text COLLATE "C", '') = nullif((n."id")::text COLLATE "C", '') THEN nullif((n."id")::text COLLATE "C", '') END AS tenant,
                        ((o."id")::text COLLATE "C")::text COLLATE "C" AS old_id, ((n."id")::text COLLATE "C")::text COLLATE "C" AS new_id
                    FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n)
                    OFFSET 0
                ) AS compared
                WHERE changes <> '' OR old_id IS DISTINCT FROM new_id
                
            ) AS written;
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + 70368744177664 + 2 * admin_audit_n - leaves::integer), 12, '0'),
                coalesce(noted_time, clock_timestamp()),
                CASE WHEN leaves THEN 'moved_out' ELSE 'moved_in' END, record_id,
                'Shop', 'success', 'trigger', tenant,
                NULL, NULL, NULL, NULL, NULL
            FROM (
                SELECT admin_audit_n, side.*
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n), LATERAL (VALUES
                    (true, ((o."id")::text COLLATE "C")::text, nullif((o."id")::text COLLATE "C", '')),
                    (false, ((n."id")::text COLLATE "C")::text, nullif((n."id")::text COLLATE "C", ''))) AS side(leaves, record_id, tenant)
                WHERE nullif((o."id")::text COLLATE "C", '') IS DISTINCT FROM nullif((n."id")::text COLLATE "C", '') AND side.tenant IS NOT NULL
                ORDER BY admin_audit_n, side.leaves DESC
            ) AS written;
        END IF;
    ELSE
        DECLARE
            is_restored boolean :=
                NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = TG_RELID AND attisdropped);
            known text[] :=
                CASE WHEN is_restored THEN ARRAY['1 id integer', '2 name character varying']::text[] ELSE ARRAY['1 id integer', '2 name character varying']::text[] END;
        BEGIN
            EXECUTE format(
                CASE TG_OP WHEN 'INSERT' THEN '
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT ($2) || lpad(to_hex(($3) + admin_audit_n), 12, ''0''), coalesce(($4), clock_timestamp()),
                ''create'', record_id,
                (''{'' || right(changes, -1) || ''}'')::json,
                ($1)[6]::json,
                ''Shop'', ''success'', ''trigger'', tenant,
                ($1)[1], ($1)[2], ($1)[3], ($1)[4], ($1)[5]
            FROM (
                SELECT admin_audit_n, ((%3$s)::text COLLATE "C")::text AS record_id, %5$s AS tenant,
                    (array_to_string(ARRAY[%1$s]::text[], ''''))::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n
                OFFSET 0
            ) AS written' WHEN 'UPDATE' THEN '
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT ($2) || lpad(to_hex(($3) + 2 * admin_audit_n - ends::integer), 12, ''0''),
                least(coalesce(($4), clock_timestamp()), (
                    SELECT latest.timestamp - interval ''1 microsecond''
                    FROM (SELECT l.action, l.timestamp FROM public.admin_audit_log AS l
                          WHERE l.model_name = ''Shop'' AND l.record_id = new_id
                            AND l.timestamp >= statement_timestamp()
                          ORDER BY l.timestamp DESC, l.seq DESC LIMIT 1) AS latest
                    WHERE latest.action = ''delete'' AND old_id = new_id)),
                CASE WHEN ends THEN ''key_change'' ELSE ''update'' END,
                CASE WHEN ends THEN old_id ELSE new_id END,
                CASE WHEN NOT ends THEN (''{'' || right(changes, -1) || ''}'')::json END,
                CASE WHEN old_id IS DISTINCT FROM new_id THEN (coalesce(($1)[6], ''{}'')::jsonb || jsonb_build_object(CASE WHEN ends THEN ''new_record_id'' ELSE ''old_record_id'' END, CASE WHEN ends THEN new_id ELSE old_id END))::json ELSE ($1)[6]::json END,
                ''Shop'', ''success'', ''trigger'', tenant,
                ($1)[1], ($1)[2], ($1)[3], ($1)[4], ($1)[5]
            FROM (
                SELECT *, unnest(CASE WHEN old_id IS DISTINCT FROM new_id THEN ''{t,f}'' ELSE ''{f}''::boolean[] END) AS ends
                FROM (
                    SELECT admin_audit_n, (array_to_string(ARRAY[%1$s]::text[], ''''))::text AS changes, CASE WHEN %4$s = %5$s THEN %5$s END AS tenant,
                        ((%2$s)::text COLLATE "C")::text COLLATE "C" AS old_id, ((%3$s)::text COLLATE "C")::text COLLATE "C" AS new_id
                    FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n)
                    OFFSET 0
                ) AS compared
                WHERE changes <> '''' OR old_id IS DISTINCT FROM new_id
                
            ) AS written;
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT ($2) || lpad(to_hex(($3) + 70368744177664 + 2 * admin_audit_n - leaves::integer), 12, ''0''),
                coalesce(($4), clock_timestamp()),
                CASE WHEN leaves THEN ''moved_out'' ELSE ''moved_in'' END, record_id,
                ''Shop'', ''success'', ''trigger'', tenant,
                NULL, NULL, NULL, NULL, NULL
            FROM (
                SELECT admin_audit_n, side.*
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n), LATERAL (VALUES
                    (true, ((%2$s)::text COLLATE "C")::text, %4$s),
                    (false, ((%3$s)::text COLLATE "C")::text, %5$s)) AS side(leaves, record_id, tenant)
                WHERE %4$s IS DISTINCT FROM %5$s AND side.tenant IS NOT NULL
                ORDER BY admin_audit_n, side.leaves DESC
            ) AS written' WHEN 'DELETE' THEN '
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT ($2) || lpad(to_hex(($3) + admin_audit_n), 12, ''0''), coalesce(($4), clock_timestamp()),
                ''delete'', record_id,
                (''{'' || right(changes, -1) || ''}'')::json,
                ($1)[6]::json,
                ''Shop'', ''success'', ''trigger'', tenant,
                ($1)[1], ($1)[2], ($1)[3], ($1)[4], ($1)[5]
            FROM (
                SELECT admin_audit_n, ((%2$s)::text COLLATE "C")::text AS record_id, %4$s AS tenant,
                    (array_to_string(ARRAY[%1$s]::text[], ''''))::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o
                OFFSET 0
            ) AS written' END,
                (SELECT string_agg(coalesce(
                    (CASE TG_OP WHEN 'INSERT' THEN ARRAY['concat('',"id":{"old":'', ''null'', '',"new":'', coalesce(to_json(n."id")::text, ''null''), ''}'')', 'concat('',"name":{"old":'', ''null'', '',"new":'', public.admin_audit_spell(n."name"::text), ''}'')']::text[] WHEN 'UPDATE' THEN ARRAY['CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat('',"id":{"old":'', coalesce(to_json(o."id")::text, ''null''), '',"new":'', coalesce(to_json(n."id")::text, ''null''), ''}'') ELSE '''' END', 'CASE WHEN o."name"::text COLLATE "C" IS DISTINCT FROM n."name"::text THEN concat('',"name":{"old":'', public.admin_audit_spell(o."name"::text), '',"new":'', public.admin_audit_spell(n."name"::text), ''}'') ELSE '''' END']::text[] WHEN 'DELETE' THEN ARRAY['concat('',"id":{"old":'', coalesce(to_json(o."id")::text, ''null''), '',"new":'', ''null'', ''}'')', 'concat('',"name":{"old":'', public.admin_audit_spell(o."name"::text), '',"new":'', ''null'', ''}'')']::text[] END)[array_position(known, (attnum || ' ' || attname || ' ' || atttypid::regtype) COLLATE "default")],
                    format(CASE TG_OP
                        WHEN 'UPDATE'
                        THEN 'CASE WHEN o.%1$I::text IS DISTINCT FROM n.%1$I::text THEN %2$L ELSE '''' END'
                        ELSE '%2$L'
                    END, attname, ',' || to_json(attname) || ':{"old":"***","new":"***"}')
                 ), ', ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v'),
                coalesce((
                    SELECT CASE WHEN attname = 'id' AND atttypid::regtype::text = 'integer'
                                THEN 'o."id"' ELSE format('public.admin_audit_key(o.%I::text)', attname) END
                    FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' AND 2 <= (attname = 'id')::int
                        + (attnum = CASE WHEN is_restored THEN 1 ELSE 1 END)::int
                        + EXISTS (SELECT FROM pg_constraint WHERE conrelid = TG_RELID AND contype = 'p'
                                  AND attnum = ANY (conkey) AND cardinality(conkey) = 1)::int
                    ORDER BY attname = 'id' DESC LIMIT 1), 'NULL'),
                coalesce((
                    SELECT CASE WHEN attname = 'id' AND atttypid::regtype::text = 'integer'
                                THEN 'n."id"' ELSE format('public.admin_audit_key(n.%I::text)', attname) END
                    FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' AND 2 <= (attname = 'id')::int
                        + (attnum = CASE WHEN is_restored THEN 1 ELSE 1 END)::int
                        + EXISTS (SELECT FROM pg_constraint WHERE conrelid = TG_RELID AND contype = 'p'
                                  AND attnum = ANY (conkey) AND cardinality(conkey) = 1)::int
                    ORDER BY attname = 'id' DESC LIMIT 1), 'NULL'),
                CASE WHEN EXISTS (SELECT FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' AND (attnum || ' ' || attname || ' ' || atttypid::regtype) COLLATE "default" = CASE WHEN is_restored THEN '1 id integer' ELSE '1 id integer' END) THEN 'nullif((o."id")::text COLLATE "C", '''')' ELSE 'NULL::text' END, CASE WHEN EXISTS (SELECT FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' AND (attnum || ' ' || attname || ' ' || atttypid::regtype) COLLATE "default" = CASE WHEN is_restored THEN '1 id integer' ELSE '1 id integer' END) THEN 'nullif((n."id")::text COLLATE "C", '''')' ELSE 'NULL::text' END)
            USING who, id_start, id_count, noted_time;
        END;
    END IF;
    RETURN NULL;
END
$_$;


CREATE FUNCTION public.admin_audit_track_dc3706713652e6ae() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    SET extra_float_digits TO '1'
    AS $_$
#variable_conflict use_variable
/* plan: {"model":"Customer","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["shop","shop","log",null,0],["name","name","log",null,0],["balance","balance","log",2,0],["settings","settings","log",null,0],["iban","iban","mask",null,0],["visits","visits","skip",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":["settings"],"identities":{"id":[1,1,"integer"],"shop":[2,2,"integer"],"name":[3,3,"character varying"],"balance":[4,4,"numeric(8,2)"],"settings":[5,5,"jsonb"],"iban":[6,6,"character varying"],"visits":[7,7,"integer"]},"tenant":{"column":"shop","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"customer","foreign_keys":[{"columns":["shop"],"schema":null,"table":"shop","target_columns":["id"],"on_delete":"CASCADE"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
DECLARE
    -- Actor id, email, address, user agent, request id, metadata and tenant.
    who text[] := nullif(current_setting('litestar_audit.context', true), '')::text[];
    -- The ids are version 7 UUIDs that count up from a random start.
    noise text := gen_random_uuid();
    clock text := lpad(to_hex((date_part('epoch', clock_timestamp()) * 1000)::bigint), 12, '0');
    id_start text := left(clock, 8) || '-' || right(clock, 4) || '-7' || substr(noise, 16, 9);
    id_count bigint := ('x' || right(noise, 12))::bit(48)::bigint / 2;
    note_setting text := 'litestar_audit.written_bf3763383aaf_' || TG_OP;
    -- A foreign key's action runs inside a trigger, and so leaves its note one level deeper.
    cascade_note text := nullif(current_setting(note_setting || pg_trigger_depth(), true), '');
    noted_time timestamptz;
BEGIN
    IF who IS NULL THEN
        who := ARRAY[NULL, NULL, NULL, NULL, NULL, json_build_object('source', 'outside', 'database_role', session_user)::text, NULL];
    END IF;
    IF cascade_note IS NOT NULL OR pg_trigger_depth() > 1
        OR current_setting('litestar_audit.nested_write', true) <> ''
    THEN
        noted_time := public.admin_audit_noted_time(note_setting, cascade_note);
    END IF;
    -- Most statements write one row, which needs no numbering and no pairing.
    IF TG_OP IN ('INSERT', 'UPDATE') AND cascade_note IS NULL AND NOT coalesce(substr(who[6], 1, 22), '') = '{"audit.paused": true,' THEN
        IF NOT EXISTS (SELECT FROM new_rows OFFSET 1) AND ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 shop integer', '3 name character varying', '4 balance numeric', '5 settings jsonb', '6 iban character varying', '7 visits integer']::text[] THEN
            IF TG_OP = 'INSERT' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || right(noise, 12), coalesce(noted_time, clock_timestamp()),
                'create', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Customer', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT ((n."id")::text COLLATE "C")::text AS record_id, (array_to_string(ARRAY[concat(',"id":{"old":', 'null', ',"new":', coalesce(to_json(n."id")::text, 'null'), '}'),
                    concat(',"shop":{"old":', 'null', ',"new":', coalesce(to_json(n."shop")::text, 'null'), '}'),
                    concat(',"name":{"old":', 'null', ',"new":', public.admin_audit_spell(n."name"::text), '}'),
                    concat(',"balance":{"old":', 'null', ',"new":', public.admin_audit_spell(n."balance"::text), '}'),
                    concat(',"settings":{"old":', 'null', ',"new":', public.admin_audit_json(n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), '}'),
                    ',"iban":{"old":"***","new":"***"}',
                    '']::text[], ''))::text AS changes, nullif((n."shop")::text COLLATE "C", '') AS tenant
                FROM new_rows AS n
                OFFSET 0
            ) AS written;
            ELSE
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || right(noise, 12), coalesce(noted_time, clock_timestamp()),
                'update', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Customer', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT ((n."id")::text COLLATE "C")::text AS record_id, (array_to_string(ARRAY[CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', coalesce(to_json(n."id")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."shop" IS DISTINCT FROM n."shop" THEN concat(',"shop":{"old":', coalesce(to_json(o."shop")::text, 'null'), ',"new":', coalesce(to_json(n."shop")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."name"::text COLLATE "C" IS DISTINCT FROM n."name"::text THEN concat(',"name":{"old":', public.admin_audit_spell(o."name"::text), ',"new":', public.admin_audit_spell(n."name"::text), '}') ELSE '' END,
                    CASE WHEN o."balance" IS DISTINCT FROM n."balance" THEN concat(',"balance":{"old":', public.admin_audit_spell(o."balance"::text), ',"new":', public.admin_audit_spell(n."balance"::text), '}') ELSE '' END,
                    CASE WHEN o."settings" IS DISTINCT FROM n."settings" THEN ',"settings":' || public.admin_audit_json_change(o."settings"::text, n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]) ELSE '' END,
                    CASE WHEN o."iban"::text COLLATE "C" IS DISTINCT FROM n."iban"::text THEN ',"iban":{"old":"***","new":"***"}' ELSE '' END,
                    '']::text[], ''))::text AS changes, nullif((n."shop")::text COLLATE "C", '') AS tenant
                FROM new_rows AS n, old_rows AS o WHERE (o."id")::text COLLATE "C" = (n."id")::text COLLATE "C" AND nullif((o."shop")::text COLLATE "C", '') IS NOT DISTINCT FROM nullif((n."shop")::text COLLATE "C", '')
                OFFSET 0
            ) AS written WHERE changes <> '';
            END IF;
            IF FOUND THEN
                RETURN NULL;
            END IF;
        END IF;
    END IF;
    IF TG_OP = 'TRUNCATE' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || right(noise, 12), clock_timestamp(), 'bulk_delete',
                (coalesce(who[6], '{}')::jsonb || jsonb_build_object('truncated', true))::json,
                'Customer', 'success', 'trigger', NULL,
                who[1], who[2], who[3], who[4], who[5];
    ELSIF coalesce(substr(who[6], 1, 22), '') = '{"audit.paused": true,' THEN
        DECLARE
            id_end text := left(md5(ROW(pg_current_xact_id(), TG_RELID, who[1], who[2], who[6])::text), 12);
            paused_at timestamptz := (
                SELECT max(l.timestamp) FROM public.admin_audit_log AS l
                WHERE l.action = 'audit.tracking_paused' AND l.model_name = 'Customer' AND l.timestamp >= now()
                  AND right(l.id, 12) = id_end);
        BEGIN
            IF TG_OP = 'DELETE' THEN
                PERFORM FROM old_rows LIMIT 1;
            ELSE
                PERFORM FROM new_rows LIMIT 1;
            END IF;
            -- An entry since the pause's would be taken for the row's last, so the pause is logged again.
            IF FOUND AND paused_at IS NOT NULL
                AND NOT EXISTS (SELECT FROM public.admin_audit_log AS l WHERE l.model_name = 'Customer' AND l.timestamp > paused_at AND l.action = 'bulk_delete')
            THEN
                PERFORM FROM public.admin_audit_log AS l WHERE l.model_name = 'Customer' AND l.timestamp > paused_at AND l.action IN ('create', 'update', 'delete', 'key_change') LIMIT 1;
                IF FOUND AND ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 shop integer', '3 name character varying', '4 balance numeric', '5 settings jsonb', '6 iban character varying', '7 visits integer']::text[] THEN
                    IF TG_OP <> 'INSERT' THEN
                        PERFORM FROM old_rows AS o, public.admin_audit_log AS l WHERE l.model_name = 'Customer' AND l.timestamp > paused_at AND l.record_id = (o."id")::text COLLATE "C" LIMIT 1;
                    END IF;
                    IF TG_OP = 'INSERT' OR (TG_OP = 'UPDATE' AND NOT FOUND) THEN
                        PERFORM FROM new_rows AS n, public.admin_audit_log AS l WHERE l.model_name = 'Customer' AND l.timestamp > paused_at AND l.record_id = (n."id")::text COLLATE "C" LIMIT 1;
                    END IF;
                END IF;
            END IF;
            IF FOUND THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || id_end, clock_timestamp(), 'audit.tracking_paused',
                (coalesce(('{' || substr(who[6], 23)), '{}')::jsonb || jsonb_build_object('database_role', session_user))::json,
                'Customer', 'success', 'trigger', NULL,
                who[1], who[2], who[3], who[4], who[5];
            END IF;
        END;
    ELSIF ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 shop integer', '3 name character varying', '4 balance numeric', '5 settings jsonb', '6 iban character varying', '7 visits integer']::text[] THEN
        IF TG_OP = 'INSERT' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + admin_audit_n), 12, '0'), coalesce(noted_time, clock_timestamp()),
                'create', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Customer', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT admin_audit_n, ((n."id")::text COLLATE "C")::text AS record_id, nullif((n."shop")::text COLLATE "C", '') AS tenant,
                    (array_to_string(ARRAY[concat(',"id":{"old":', 'null', ',"new":', coalesce(to_json(n."id")::text, 'null'), '}'),
                    concat(',"shop":{"old":', 'null', ',"new":', coalesce(to_json(n."shop")::text, 'null'), '}'),
                    concat(',"name":{"old":', 'null', ',"new":', public.admin_audit_spell(n."name"::text), '}'),
                    concat(',"balance":{"old":', 'null', ',"new":', public.admin_audit_spell(n."balance"::text), '}'),
                    concat(',"settings":{"old":', 'null', ',"new":', public.admin_audit_json(n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), '}'),
                    ',"iban":{"old":"***","new":"***"}',
                    '']::text[], ''))::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n
                OFFSET 0
            ) AS written;
        ELSIF TG_OP = 'DELETE' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + admin_audit_n), 12, '0'), coalesce(noted_time, clock_timestamp()),
                'delete', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Customer', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT admin_audit_n, ((o."id")::text COLLATE "C")::text AS record_id, nullif((o."shop")::text COLLATE "C", '') AS tenant,
                    (array_to_string(ARRAY[concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', 'null', '}'),
                    concat(',"shop":{"old":', coalesce(to_json(o."shop")::text, 'null'), ',"new":', 'null', '}'),
                    concat(',"name":{"old":', public.admin_audit_spell(o."name"::text), ',"new":', 'null', '}'),
                    concat(',"balance":{"old":', public.admin_audit_spell(o."balance"::text), ',"new":', 'null', '}'),
                    concat(',"settings":{"old":', public.admin_audit_json(o."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), ',"new":', 'null', '}'),
                    ',"iban":{"old":"***","new":"***"}',
                    '']::text[], ''))::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o
                OFFSET 0
            ) AS written;
        ELSIF cascade_note IS NULL THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + 2 * admin_audit_n - ends::integer), 12, '0'),
                coalesce(noted_time, clock_timestamp()),
                CASE WHEN ends THEN 'key_change' ELSE 'update' END,
                CASE WHEN ends THEN old_id ELSE new_id END,
                CASE WHEN NOT ends THEN ('{' || right(changes, -1) || '}')::json END,
                CASE WHEN old_id IS DISTINCT FROM new_id THEN (coalesce(who[6], '{}')::jsonb || jsonb_build_object(CASE WHEN ends THEN 'new_record_id' ELSE 'old_record_id' END, CASE WHEN ends THEN new_id ELSE old_id END))::json ELSE who[6]::json END,
                'Customer', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT *, unnest(CASE WHEN old_id IS DISTINCT FROM new_id THEN '{t,f}' ELSE '{f}'::boolean[] END) AS ends
                FROM (
                    SELECT admin_audit_n, (array_to_string(ARRAY[CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', coalesce(to_json(n."id")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."shop" IS DISTINCT FROM n."shop" THEN concat(',"shop":{"old":', coalesce(to_json(o."shop")::text, 'null'), ',"new":', coalesce(to_json(n."shop")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."name"::text COLLATE "C" IS DISTINCT FROM n."name"::text THEN concat(',"name":{"old":', public.admin_audit_spell(o."name"::text), ',"new":', public.admin_audit_spell(n."name"::text), '}') ELSE '' END,
                    CASE WHEN o."balance" IS DISTINCT FROM n."balance" THEN concat(',"balance":{"old":', public.admin_audit_spell(o."balance"::text), ',"new":', public.admin_audit_spell(n."balance"::text), '}') ELSE '' END,
                    CASE WHEN o."settings" IS DISTINCT FROM n."settings" THEN ',"settings":' || public.admin_audit_json_change(o."settings"::text, n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]) ELSE '' END,
                    CASE WHEN o."iban"::text COLLATE "C" IS DISTINCT FROM n."iban"::text THEN ',"iban":{"old":"***","new":"***"}' ELSE '' END,
                    '']::text[], ''))::text AS changes, CASE WHEN nullif((o."shop")::text COLLATE "C", '') = nullif((n."shop")::text COLLATE "C", '') THEN nullif((n."shop")::text COLLATE "C", '') END AS tenant,
                        ((o."id")::text COLLATE "C")::text COLLATE "C" AS old_id, ((n."id")::text COLLATE "C")::text COLLATE "C" AS new_id
                    FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n)
                    OFFSET 0
                ) AS compared
                WHERE changes <> '' OR old_id IS DISTINCT FROM new_id
                
            ) AS written;
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + 70368744177664 + 2 * admin_audit_n - leaves::integer), 12, '0'),
                coalesce(noted_time, clock_timestamp()),
                CASE WHEN leaves THEN 'moved_out' ELSE 'moved_in' END, record_id,
                'Customer', 'success', 'trigger', tenant,
                NULL, NULL, NULL, NULL, NULL
            FROM (
                SELECT admin_audit_n, side.*
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n), LATERAL (VALUES
                    (true, ((o."id")::text COLLATE "C")::text, nullif((o."shop")::text COLLATE "C", '')),
                    (false, ((n."id")::text COLLATE "C")::text, nullif((n."shop")::text COLLATE "C", ''))) AS side(leaves, record_id, tenant)
                WHERE nullif((o."shop")::text COLLATE "C", '') IS DISTINCT FROM nullif((n."shop")::text COLLATE "C", '') AND side.tenant IS NOT NULL
                ORDER BY admin_audit_n, side.leaves DESC
            ) AS written;
        ELSE
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + 2 * admin_audit_n - ends::integer), 12, '0'),
                least(coalesce(noted_time, clock_timestamp()), (
                    SELECT latest.timestamp - interval '1 microsecond'
                    FROM (SELECT l.action, l.timestamp FROM public.admin_audit_log AS l
                          WHERE l.model_name = 'Customer' AND l.record_id = new_id
                            AND l.timestamp >= statement_timestamp()
                          ORDER BY l.timestamp DESC, l.seq DESC LIMIT 1) AS latest
                    WHERE latest.action = 'delete' AND old_id = new_id)),
                CASE WHEN ends THEN 'key_change' ELSE 'update' END,
                CASE WHEN ends THEN old_id ELSE new_id END,
                CASE WHEN NOT ends THEN ('{' || right(changes, -1) || '}')::json END,
                CASE WHEN old_id IS DISTINCT FROM new_id THEN (coalesce(who[6], '{}')::jsonb || jsonb_build_object(CASE WHEN ends THEN 'new_record_id' ELSE 'old_record_id' END, CASE WHEN ends THEN new_id ELSE old_id END))::json ELSE who[6]::json END,
                'Customer', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT *, unnest(CASE WHEN old_id IS DISTINCT FROM new_id THEN '{t,f}' ELSE '{f}'::boolean[] END) AS ends
                FROM (
                    SELECT admin_audit_n, (array_to_string(ARRAY[CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', coalesce(to_json(n."id")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."shop" IS DISTINCT FROM n."shop" THEN concat(',"shop":{"old":', coalesce(to_json(o."shop")::text, 'null'), ',"new":', coalesce(to_json(n."shop")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."name"::text COLLATE "C" IS DISTINCT FROM n."name"::text THEN concat(',"name":{"old":', public.admin_audit_spell(o."name"::text), ',"new":', public.admin_audit_spell(n."name"::text), '}') ELSE '' END,
                    CASE WHEN o."balance" IS DISTINCT FROM n."balance" THEN concat(',"balance":{"old":', public.admin_audit_spell(o."balance"::text), ',"new":', public.admin_audit_spell(n."balance"::text), '}') ELSE '' END,
                    CASE WHEN o."settings" IS DISTINCT FROM n."settings" THEN ',"settings":' || public.admin_audit_json_change(o."settings"::text, n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]) ELSE '' END,
                    CASE WHEN o."iban"::text COLLATE "C" IS DISTINCT FROM n."iban"::text THEN ',"iban":{"old":"***","new":"***"}' ELSE '' END,
                    '']::text[], ''))::text AS changes, CASE WHEN nullif((o."shop")::text COLLATE "C", '') = nullif((n."shop")::text COLLATE "C", '') THEN nullif((n."shop")::text COLLATE "C", '') END AS tenant,
                        ((o."id")::text COLLATE "C")::text COLLATE "C" AS old_id, ((n."id")::text COLLATE "C")::text COLLATE "C" AS new_id
                    FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n)
                    OFFSET 0
                ) AS compared
                WHERE changes <> '' OR old_id IS DISTINCT FROM new_id
                
            ) AS written;
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + 70368744177664 + 2 * admin_audit_n - leaves::integer), 12, '0'),
                coalesce(noted_time, clock_timestamp()),
                CASE WHEN leaves THEN 'moved_out' ELSE 'moved_in' END, record_id,
                'Customer', 'success', 'trigger', tenant,
                NULL, NULL, NULL, NULL, NULL
            FROM (
                SELECT admin_audit_n, side.*
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n), LATERAL (VALUES
                    (true, ((o."id")::text COLLATE "C")::text, nullif((o."shop")::text COLLATE "C", '')),
                    (false, ((n."id")::text COLLATE "C")::text, nullif((n."shop")::text COLLATE "C", ''))) AS side(leaves, record_id, tenant)
                WHERE nullif((o."shop")::text COLLATE "C", '') IS DISTINCT FROM nullif((n."shop")::text COLLATE "C", '') AND side.tenant IS NOT NULL
                ORDER BY admin_audit_n, side.leaves DESC
            ) AS written;
        END IF;
    ELSE
        DECLARE
            is_restored boolean :=
                NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = TG_RELID AND attisdropped);
            known text[] :=
                CASE WHEN is_restored THEN ARRAY['1 id integer', '2 shop integer', '3 name character varying', '4 balance numeric', '5 settings jsonb', '6 iban character varying', '7 visits integer']::text[] ELSE ARRAY['1 id integer', '2 shop integer', '3 name character varying', '4 balance numeric', '5 settings jsonb', '6 iban character varying', '7 visits integer']::text[] END;
        BEGIN
            EXECUTE format(
                CASE TG_OP WHEN 'INSERT' THEN '
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT ($2) || lpad(to_hex(($3) + admin_audit_n), 12, ''0''), coalesce(($4), clock_timestamp()),
                ''create'', record_id,
                (''{'' || right(changes, -1) || ''}'')::json,
                ($1)[6]::json,
                ''Customer'', ''success'', ''trigger'', tenant,
                ($1)[1], ($1)[2], ($1)[3], ($1)[4], ($1)[5]
            FROM (
                SELECT admin_audit_n, ((%3$s)::text COLLATE "C")::text AS record_id, %5$s AS tenant,
                    (array_to_string(ARRAY[%1$s]::text[], ''''))::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n
                OFFSET 0
            ) AS written' WHEN 'UPDATE' THEN '
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT ($2) || lpad(to_hex(($3) + 2 * admin_audit_n - ends::integer), 12, ''0''),
                least(coalesce(($4), clock_timestamp()), (
                    SELECT latest.timestamp - interval ''1 microsecond''
                    FROM (SELECT l.action, l.timestamp FROM public.admin_audit_log AS l
                          WHERE l.model_name = ''Customer'' AND l.record_id = new_id
                            AND l.timestamp >= statement_timestamp()
                          ORDER BY l.timestamp DESC, l.seq DESC LIMIT 1) AS latest
                    WHERE latest.action = ''delete'' AND old_id = new_id)),
                CASE WHEN ends THEN ''key_change'' ELSE ''update'' END,
                CASE WHEN ends THEN old_id ELSE new_id END,
                CASE WHEN NOT ends THEN (''{'' || right(changes, -1) || ''}'')::json END,
                CASE WHEN old_id IS DISTINCT FROM new_id THEN (coalesce(($1)[6], ''{}'')::jsonb || jsonb_build_object(CASE WHEN ends THEN ''new_record_id'' ELSE ''old_record_id'' END, CASE WHEN ends THEN new_id ELSE old_id END))::json ELSE ($1)[6]::json END,
                ''Customer'', ''success'', ''trigger'', tenant,
                ($1)[1], ($1)[2], ($1)[3], ($1)[4], ($1)[5]
            FROM (
                SELECT *, unnest(CASE WHEN old_id IS DISTINCT FROM new_id THEN ''{t,f}'' ELSE ''{f}''::boolean[] END) AS ends
                FROM (
                    SELECT admin_audit_n, (array_to_string(ARRAY[%1$s]::text[], ''''))::text AS changes, CASE WHEN %4$s = %5$s THEN %5$s END AS tenant,
                        ((%2$s)::text COLLATE "C")::text COLLATE "C" AS old_id, ((%3$s)::text COLLATE "C")::text COLLATE "C" AS new_id
                    FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n)
                    OFFSET 0
                ) AS compared
                WHERE changes <> '''' OR old_id IS DISTINCT FROM new_id
                
            ) AS written;
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT ($2) || lpad(to_hex(($3) + 70368744177664 + 2 * admin_audit_n - leaves::integer), 12, ''0''),
                coalesce(($4), clock_timestamp()),
                CASE WHEN leaves THEN ''moved_out'' ELSE ''moved_in'' END, record_id,
                ''Customer'', ''success'', ''trigger'', tenant,
                NULL, NULL, NULL, NULL, NULL
            FROM (
                SELECT admin_audit_n, side.*
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o FULL JOIN (SELECT row_number() OVER () AS admin_audit_n, * FROM new_rows) AS n USING (admin_audit_n), LATERAL (VALUES
                    (true, ((%2$s)::text COLLATE "C")::text, %4$s),
                    (false, ((%3$s)::text COLLATE "C")::text, %5$s)) AS side(leaves, record_id, tenant)
                WHERE %4$s IS DISTINCT FROM %5$s AND side.tenant IS NOT NULL
                ORDER BY admin_audit_n, side.leaves DESC
            ) AS written' WHEN 'DELETE' THEN '
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT ($2) || lpad(to_hex(($3) + admin_audit_n), 12, ''0''), coalesce(($4), clock_timestamp()),
                ''delete'', record_id,
                (''{'' || right(changes, -1) || ''}'')::json,
                ($1)[6]::json,
                ''Customer'', ''success'', ''trigger'', tenant,
                ($1)[1], ($1)[2], ($1)[3], ($1)[4], ($1)[5]
            FROM (
                SELECT admin_audit_n, ((%2$s)::text COLLATE "C")::text AS record_id, %4$s AS tenant,
                    (array_to_string(ARRAY[%1$s]::text[], ''''))::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o
                OFFSET 0
            ) AS written' END,
                (SELECT string_agg(coalesce(
                    (CASE TG_OP WHEN 'INSERT' THEN ARRAY['concat('',"id":{"old":'', ''null'', '',"new":'', coalesce(to_json(n."id")::text, ''null''), ''}'')', 'concat('',"shop":{"old":'', ''null'', '',"new":'', coalesce(to_json(n."shop")::text, ''null''), ''}'')', 'concat('',"name":{"old":'', ''null'', '',"new":'', public.admin_audit_spell(n."name"::text), ''}'')', 'concat('',"balance":{"old":'', ''null'', '',"new":'', public.admin_audit_spell(n."balance"::text), ''}'')', 'concat('',"settings":{"old":'', ''null'', '',"new":'', public.admin_audit_json(n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), ''}'')', ''',"iban":{"old":"***","new":"***"}''', '''''']::text[] WHEN 'UPDATE' THEN ARRAY['CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat('',"id":{"old":'', coalesce(to_json(o."id")::text, ''null''), '',"new":'', coalesce(to_json(n."id")::text, ''null''), ''}'') ELSE '''' END', 'CASE WHEN o."shop" IS DISTINCT FROM n."shop" THEN concat('',"shop":{"old":'', coalesce(to_json(o."shop")::text, ''null''), '',"new":'', coalesce(to_json(n."shop")::text, ''null''), ''}'') ELSE '''' END', 'CASE WHEN o."name"::text COLLATE "C" IS DISTINCT FROM n."name"::text THEN concat('',"name":{"old":'', public.admin_audit_spell(o."name"::text), '',"new":'', public.admin_audit_spell(n."name"::text), ''}'') ELSE '''' END', 'CASE WHEN o."balance" IS DISTINCT FROM n."balance" THEN concat('',"balance":{"old":'', public.admin_audit_spell(o."balance"::text), '',"new":'', public.admin_audit_spell(n."balance"::text), ''}'') ELSE '''' END', 'CASE WHEN o."settings" IS DISTINCT FROM n."settings" THEN '',"settings":'' || public.admin_audit_json_change(o."settings"::text, n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]) ELSE '''' END', 'CASE WHEN o."iban"::text COLLATE "C" IS DISTINCT FROM n."iban"::text THEN '',"iban":{"old":"***","new":"***"}'' ELSE '''' END', '''''']::text[] WHEN 'DELETE' THEN ARRAY['concat('',"id":{"old":'', coalesce(to_json(o."id")::text, ''null''), '',"new":'', ''null'', ''}'')', 'concat('',"shop":{"old":'', coalesce(to_json(o."shop")::text, ''null''), '',"new":'', ''null'', ''}'')', 'concat('',"name":{"old":'', public.admin_audit_spell(o."name"::text), '',"new":'', ''null'', ''}'')', 'concat('',"balance":{"old":'', public.admin_audit_spell(o."balance"::text), '',"new":'', ''null'', ''}'')', 'concat('',"settings":{"old":'', public.admin_audit_json(o."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), '',"new":'', ''null'', ''}'')', ''',"iban":{"old":"***","new":"***"}''', '''''']::text[] END)[array_position(known, (attnum || ' ' || attname || ' ' || atttypid::regtype) COLLATE "default")],
                    format(CASE TG_OP
                        WHEN 'UPDATE'
                        THEN 'CASE WHEN o.%1$I::text IS DISTINCT FROM n.%1$I::text THEN %2$L ELSE '''' END'
                        ELSE '%2$L'
                    END, attname, ',' || to_json(attname) || ':{"old":"***","new":"***"}')
                 ), ', ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v'),
                coalesce((
                    SELECT CASE WHEN attname = 'id' AND atttypid::regtype::text = 'integer'
                                THEN 'o."id"' ELSE format('public.admin_audit_key(o.%I::text)', attname) END
                    FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' AND 2 <= (attname = 'id')::int
                        + (attnum = CASE WHEN is_restored THEN 1 ELSE 1 END)::int
                        + EXISTS (SELECT FROM pg_constraint WHERE conrelid = TG_RELID AND contype = 'p'
                                  AND attnum = ANY (conkey) AND cardinality(conkey) = 1)::int
                    ORDER BY attname = 'id' DESC LIMIT 1), 'NULL'),
                coalesce((
                    SELECT CASE WHEN attname = 'id' AND atttypid::regtype::text = 'integer'
                                THEN 'n."id"' ELSE format('public.admin_audit_key(n.%I::text)', attname) END
                    FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' AND 2 <= (attname = 'id')::int
                        + (attnum = CASE WHEN is_restored THEN 1 ELSE 1 END)::int
                        + EXISTS (SELECT FROM pg_constraint WHERE conrelid = TG_RELID AND contype = 'p'
                                  AND attnum = ANY (conkey) AND cardinality(conkey) = 1)::int
                    ORDER BY attname = 'id' DESC LIMIT 1), 'NULL'),
                CASE WHEN EXISTS (SELECT FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' AND (attnum || ' ' || attname || ' ' || atttypid::regtype) COLLATE "default" = CASE WHEN is_restored THEN '2 shop integer' ELSE '2 shop integer' END) THEN 'nullif((o."shop")::text COLLATE "C", '''')' ELSE 'NULL::text' END, CASE WHEN EXISTS (SELECT FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' AND (attnum || ' ' || attname || ' ' || atttypid::regtype) COLLATE "default" = CASE WHEN is_restored THEN '2 shop integer' ELSE '2 shop integer' END) THEN 'nullif((n."shop")::text COLLATE "C", '''')' ELSE 'NULL::text' END)
            USING who, id_start, id_count, noted_time;
        END;
    END IF;
    RETURN NULL;
END
$_$;


CREATE FUNCTION public.admin_audit_valid_json(value text) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
            BEGIN
                RETURN value::json::text;
            EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
                -- Text that is not JSON cannot be searched for secrets.
                RETURN '"***"';
            END$$;


CREATE FUNCTION public.admin_audit_xml(value text, added text[], exempt text[]) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
            DECLARE
                words jsonb := (
                    SELECT coalesce(jsonb_object_agg(word, 0), '{}')
                    FROM regexp_split_to_table(left(value, 65536), '[[:space:]<>/=:"'']+') AS word);
            BEGIN
                -- A secret's name can be an element, an attribute or a value, so all of the text is masked.
                IF public.admin_audit_mask(words, added, exempt) <> words THEN
                    RETURN '"***"';
                END IF;
                RETURN public.admin_audit_spell(value);
            END$$;


SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE public.admin_audit_actor_total (
    day text NOT NULL COLLATE pg_catalog."C",
    part bigint NOT NULL,
    actors bigint NOT NULL,
    counts bytea NOT NULL
);
ALTER TABLE ONLY public.admin_audit_actor_total ALTER COLUMN counts SET STATISTICS 0;


CREATE TABLE public.admin_audit_address (
    actor_email text NOT NULL COLLATE pg_catalog."C",
    folded text COLLATE pg_catalog."C"
);
ALTER TABLE ONLY public.admin_audit_address ALTER COLUMN actor_email SET STATISTICS 0;
ALTER TABLE ONLY public.admin_audit_address ALTER COLUMN folded SET STATISTICS 0;


CREATE TABLE public.admin_audit_bookmark (
    name text NOT NULL COLLATE pg_catalog."C",
    "position" bigint NOT NULL
);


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
    seq bigint NOT NULL,
    origin text COLLATE pg_catalog."C",
    tenant_id character varying(255) COLLATE pg_catalog."C"
);


ALTER TABLE public.admin_audit_log ALTER COLUMN seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.admin_audit_log_seq_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


CREATE TABLE public.admin_audit_mention (
    digest bigint NOT NULL,
    "position" bigint NOT NULL
);
ALTER TABLE ONLY public.admin_audit_mention ALTER COLUMN digest SET STATISTICS 0;


CREATE TABLE public.admin_audit_receipt (
    id character varying(36) NOT NULL COLLATE pg_catalog."C",
    note text NOT NULL
);


CREATE TABLE public.admin_audit_reference (
    target bigint NOT NULL,
    "position" bigint NOT NULL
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


CREATE TABLE public.admin_audit_subtree (
    node bigint NOT NULL,
    hash bytea NOT NULL
);


CREATE TABLE public.admin_audit_tenant_total (
    tenant_id text NOT NULL COLLATE pg_catalog."C",
    day text NOT NULL COLLATE pg_catalog."C",
    counts bytea NOT NULL
);
ALTER TABLE ONLY public.admin_audit_tenant_total ALTER COLUMN counts SET STATISTICS 0;


CREATE TABLE public.admin_audit_total (
    kind character varying(8) NOT NULL COLLATE pg_catalog."C",
    day character varying(16) NOT NULL COLLATE pg_catalog."C",
    subject text NOT NULL COLLATE pg_catalog."C",
    detail text NOT NULL COLLATE pg_catalog."C",
    entries bigint NOT NULL
);


CREATE TABLE public.customer (
    id integer NOT NULL,
    shop integer,
    name character varying(255) DEFAULT ''::character varying NOT NULL,
    balance numeric(8,2) DEFAULT 0 NOT NULL,
    settings jsonb DEFAULT '{}'::jsonb NOT NULL,
    iban character varying(255) DEFAULT ''::character varying NOT NULL,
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


CREATE TABLE public.note (
    id integer NOT NULL,
    customer integer,
    text character varying(255) DEFAULT ''::character varying NOT NULL
);


CREATE SEQUENCE public.note_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


ALTER SEQUENCE public.note_id_seq OWNED BY public.note.id;


CREATE TABLE public.shop (
    id integer NOT NULL,
    name character varying(255) DEFAULT ''::character varying NOT NULL
);


CREATE SEQUENCE public.shop_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


ALTER SEQUENCE public.shop_id_seq OWNED BY public.shop.id;


ALTER TABLE ONLY public.customer ALTER COLUMN id SET DEFAULT nextval('public.customer_id_seq'::regclass);


ALTER TABLE ONLY public.migration ALTER COLUMN id SET DEFAULT nextval('public.migration_id_seq'::regclass);


ALTER TABLE ONLY public.note ALTER COLUMN id SET DEFAULT nextval('public.note_id_seq'::regclass);


ALTER TABLE ONLY public.shop ALTER COLUMN id SET DEFAULT nextval('public.shop_id_seq'::regclass);


INSERT INTO public.admin_audit_actor_total VALUES ('2025-03-05', 0, 1, '\x78016b649cb8d59ca1b8b4a020bfa8c421b52231b72027552f393f17007d4b09b6');
INSERT INTO public.admin_audit_actor_total VALUES ('2025-05-05', 0, 1, '\x78016b649cb8d59ca1b8b4a020bfa8c421b52231b72027552f393f17007d4b09b6');
INSERT INTO public.admin_audit_actor_total VALUES ('2026-12-24', 0, 3, '\x78016be29eb8d59ca1b8b4a020bfa8c421b52231b72027552f393f9769d222738665c939a945d90c000ec80de5');


INSERT INTO public.admin_audit_address VALUES ('support@example.com', NULL);


INSERT INTO public.admin_audit_bookmark VALUES ('receipts', 4);
INSERT INTO public.admin_audit_bookmark VALUES ('statistics', 4);
INSERT INTO public.admin_audit_bookmark VALUES ('addresses', 36);
INSERT INTO public.admin_audit_bookmark VALUES ('actor totals', 36);
INSERT INTO public.admin_audit_bookmark VALUES ('mentions', 36);
INSERT INTO public.admin_audit_bookmark VALUES ('reference ["Customer", "shop"]', 36);
INSERT INTO public.admin_audit_bookmark VALUES ('reference ["Note", "customer"]', 36);
INSERT INTO public.admin_audit_bookmark VALUES ('tenant totals', 36);


INSERT INTO public.admin_audit_checkpoint VALUES (30, 'litestar-audit/5c46290b-7e97-4ad4-a9a6-60932224615b
30
3z9TAqtJiKv9W9Qz5nv6WVzwTy4ndNAdDJr9cVprNs8=
time 2026-12-24T22:19:20+00:00
signed-from 30

— first oAhsrFBIca6r8Ag39pzKHNt3dzn8A2E0Rb/Zh1iGmWAvvZy2CGkl8OFJhyJTQusZkVSw6HT492jAHhX/6dvKOYstkwQ=
', '\xe8814ec39dd00f0c85fe97779464bc5cc46745c813a495d641579b28a7962c07b35a8da3d9dedadcbba66e119ca88e3042fabab6acd81a5898395b220043e77cf17f021f32dd8b375d3ee428277af310ffb4958cbafad5a33a2b06b261066196a55dc0af8280f7777a021c7a6ce5715394c805b6c31c82814534778f68094531', '["01a2aa23-27b5-7109-b1af-f85beee014bf",[[-9223372036854775808,0,[]]]]');
INSERT INTO public.admin_audit_checkpoint VALUES (31, 'litestar-audit/5c46290b-7e97-4ad4-a9a6-60932224615b
31
I2wBN4gkxUMVzHnAZ72c0uv9D4L7fi/g3li/Od4veHA=
time 2026-12-24T22:19:20+00:00
signed-from 30

— first oAhsrCqSjQLAgNs4bHT81OmPMys472UIYlmntQ99bG0sElbtXWFnKKDmeZzVP+uF9dU7HitLmU4YWk/3Bv7L/8dVYww=
', '\xe8814ec39dd00f0c85fe97779464bc5cc46745c813a495d641579b28a7962c07b35a8da3d9dedadcbba66e119ca88e3042fabab6acd81a5898395b220043e77cf17f021f32dd8b375d3ee428277af310ffb4958cbafad5a33a2b06b261066196a55dc0af8280f7777a021c7a6ce5715394c805b6c31c82814534778f68094531e93a20ee5f175223f3d489213de1996f651feff3a0d8e05164451142317e6972', '["01a2aa23-27f0-730f-999b-b3e3a71947bb",[]]');
INSERT INTO public.admin_audit_checkpoint VALUES (32, 'litestar-audit/5c46290b-7e97-4ad4-a9a6-60932224615b
32
dyqEVBwwH6wfcgtMV8ePzQLlbbK1aJFI0wfLIw+uK7A=
time 2026-12-24T22:19:20+00:00
signed-from 30

— first oAhsrDIEeVTXK141qVaZmd9YCyuh90YasIAzi1X1rHKFIH2vwwFJU4rc5nd2B1S72YArKhW3x/x0cH90PBqg1MvV7gk=
', '\x772a84541c301fac1f720b4c57c78fcd02e56db2b5689148d307cb230fae2bb0', '["01a2aa23-283c-702c-9390-d258ed201831",[]]');
INSERT INTO public.admin_audit_checkpoint VALUES (33, 'litestar-audit/5c46290b-7e97-4ad4-a9a6-60932224615b
33
TJ6ornYp15cmHZjrWZMZr6HXWoimeq9+ewR8WoyC9oc=
time 2026-12-24T22:19:20+00:00
signed-from 30

— test-only 9xzPS5OtjU83198K46PBpRM4YYryU9BJDO1kDFCCsU5d1t5QxxyUM3Drs7/UjI17RM1DVc7bzD6cxwMc/OnJMmP9kAA=
', '\x772a84541c301fac1f720b4c57c78fcd02e56db2b5689148d307cb230fae2bb0a917ff450985b95f9c879a92177171f7fa86450769ec94a7f8580868cb78dad1', '["01a2aa23-28e1-73c4-a8f0-19d0a22a52ff",[]]');
INSERT INTO public.admin_audit_checkpoint VALUES (34, 'litestar-audit/5c46290b-7e97-4ad4-a9a6-60932224615b
34
3DENYNL2tM1/zM17zBR4HFFlAUE7m/16Au886nyz208=
time 2026-12-24T22:19:20+00:00
signed-from 30

— test-only 9xzPS3sWLMiiq+kKzN8VUDDVIQ4PVPV+tuaO6pgDmnhbbKT3QyZaDjL2WKBu3sGV6vxE8HxDc2yyiJWsppHx3GPfQwk=
', '\x772a84541c301fac1f720b4c57c78fcd02e56db2b5689148d307cb230fae2bb0a75a4c10c24b5cc36aab6c1367d3b666cc07d0e29e0b4b03e7d2773cf7c2417d', '["01a2aa23-2918-7cca-aaaf-a5da5c1fd477",[]]');
INSERT INTO public.admin_audit_checkpoint VALUES (35, 'litestar-audit/5c46290b-7e97-4ad4-a9a6-60932224615b
35
r8d4W7/iXI47r8WlayQdHsyyeYW94bLtA49bzeoNKa0=
time 2026-12-24T22:19:20+00:00
signed-from 30

— test-only 9xzPS5i1kYoNiZUuV0NmtHT7kNwIGYSRi65jmmoJx/O0JEXIvMMb4l/C35YFvrzXNJhXWMj8QCXSiMZPp+LKahZa6g4=
', '\x772a84541c301fac1f720b4c57c78fcd02e56db2b5689148d307cb230fae2bb0a75a4c10c24b5cc36aab6c1367d3b666cc07d0e29e0b4b03e7d2773cf7c2417d6d8b74941b8bfbad84c8f5589f13ae933477eb1d95eb7c0d5206bd9527ec3caa', '["01a2aa23-296c-75df-84be-d6ac7ff29ae8",[]]');
INSERT INTO public.admin_audit_checkpoint VALUES (36, 'litestar-audit/5c46290b-7e97-4ad4-a9a6-60932224615b
36
H/4R1pJ305MZgRdoAf1k83ZiLR6AxQKVXtiDAWZSO3E=
time 2026-12-24T22:19:20+00:00
signed-from 30

— test-only 9xzPS9TtATVOAdHY9SD/UXY5+olf/m60XAc0mtyVBdt4grG4JufcbOmzvVCe822XMQdjGJ9+3eTT8CJFeG3WLLDvXAI=
', '\x772a84541c301fac1f720b4c57c78fcd02e56db2b5689148d307cb230fae2bb026e1db52d7d3371a36ad8099d7398e3f0952a5466ffbe21d5e46c309eb656371', '["01a2aa23-29cf-76a7-bb67-d131f17c24c8",[]]');


INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-2616-71e2-bb1b-576dd27ddc4c', '2026-12-24 22:19:19.97984+00', 'audit.tracking_started', NULL, NULL, 'Shop', NULL, NULL, '{"table":"public.shop","recorded":["id","name"],"masked":[],"ignored":[],"tenant":"id"}', NULL, NULL, 'success', NULL, 1, '{"types": {"id": "integer", "name": "character varying"}}', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-2637-7da9-82d4-060ee45dfbf6', '2026-12-24 22:19:20.001226+00', 'audit.tracking_started', NULL, NULL, 'Customer', NULL, NULL, '{"table":"public.customer","recorded":["id","shop","name","balance","settings"],"masked":["iban"],"ignored":["visits"],"tenant":"shop"}', NULL, NULL, 'success', NULL, 2, '{"types": {"id": "integer", "shop": "integer", "name": "character varying", "balance": "numeric(8,2)", "settings": "jsonb", "iban": "character varying", "visits": "integer"}}', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-264a-70fd-b47e-02e408d08049', '2026-12-24 22:19:20.018766+00', 'audit.tracking_started', NULL, NULL, 'Note', NULL, NULL, '{"table":"public.note","recorded":["id","customer","text"],"masked":[],"ignored":[]}', NULL, NULL, 'success', NULL, 3, '{"types": {"id": "integer", "customer": "integer", "text": "character varying"}}', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('old', '2025-03-05 14:30:00+00', 'read', '7', 'support@example.com', 'Invoice', '007', NULL, '{}', '192.0.2.7', NULL, 'success', NULL, 6, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('custom', '2025-05-05 14:30:00.00012+00', 'invoice.approved', '7', 'support@example.com', 'Invoice', '007', '{"total":{"old":"1.50","new":2.5},"note":{"old":null,"new":"né \"w\"\n\\ 😀"}}', NULL, '192.0.2.7', NULL, 'success', NULL, 8, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('denied', '2025-06-05 14:30:00+00', 'delete', NULL, NULL, 'Invoice', '007', NULL, '{"token":"***"}', NULL, NULL, 'denied', NULL, 9, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('bare', '2025-06-05 14:30:00+00', 'logout', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'success', NULL, 10, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('of-1', '2025-07-01 00:00:00+00', 'login', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'success', NULL, 11, NULL, '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-2666-7021-92c2-f57039563e54', '2026-12-24 22:19:20.041327+00', 'create', '7', 'support@example.com', 'Shop', '1', '{"id":{"old":null,"new":1},"name":{"old":null,"new":"North"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-2657-7f24-bfba-64ab62ebaa72', 13, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-2679-7961-b9e1-bc8045d68858', '2026-12-24 22:19:20.06+00', 'create', '7', 'support@example.com', 'Shop', '2', '{"id":{"old":null,"new":2},"name":{"old":null,"new":"South"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-2657-7f24-bfba-64ab62ebaa72', 14, 'trigger', '2');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-2692-7e0c-a1d9-f5c3117c92ae', '2026-12-24 22:19:20.088816+00', 'create', '7', 'support@example.com', 'Customer', '1', '{"id":{"old":null,"new":1},"shop":{"old":null,"new":1},"name":{"old":null,"new":"Kept"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme": "dark", "api_key": "***"}},"iban":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-2657-7f24-bfba-64ab62ebaa72', 15, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-26be-7d78-9f8c-91bfc865f194', '2026-12-24 22:19:20.131496+00', 'create', '7', 'support@example.com', 'Customer', '3', '{"id":{"old":null,"new":3},"shop":{"old":null,"new":1},"name":{"old":null,"new":"Deleted"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme": "dark", "api_key": "***"}},"iban":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-2657-7f24-bfba-64ab62ebaa72', 17, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-26d5-7d4d-9ae5-2dae5bf6bbc2', '2026-12-24 22:19:20.154285+00', 'create', '7', 'support@example.com', 'Customer', '4', '{"id":{"old":null,"new":4},"shop":{"old":null,"new":1},"name":{"old":null,"new":"Moved"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme": "dark", "api_key": "***"}},"iban":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-2657-7f24-bfba-64ab62ebaa72', 18, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-26eb-766c-88be-cc5d79ccff91', '2026-12-24 22:19:20.173505+00', 'create', '7', 'support@example.com', 'Note', '1', '{"id":{"old":null,"new":1},"customer":{"old":null,"new":1},"text":{"old":null,"new":"Comes back"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-2657-7f24-bfba-64ab62ebaa72', 19, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-26fe-7100-a1d4-b05bc71aaa17', '2026-12-24 22:19:20.193429+00', 'create', '7', 'support@example.com', 'Note', '2', '{"id":{"old":null,"new":2},"customer":{"old":null,"new":1},"text":{"old":null,"new":"Stays deleted"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-2657-7f24-bfba-64ab62ebaa72', 20, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-2712-787f-ab40-73ad85cc6099', '2026-12-24 22:19:20.213219+00', 'update', '7', 'support@example.com', 'Customer', '1', '{"balance":{"old":"12.50","new":"0.10"},"iban":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-2657-7f24-bfba-64ab62ebaa72', 21, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-2727-7ab1-b7bb-01c85d5291e2', '2026-12-24 22:19:20.236028+00', 'update', '7', 'support@example.com', 'Customer', '4', '{"shop":{"old":1,"new":2}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-2657-7f24-bfba-64ab62ebaa72', 22, 'trigger', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-2727-7ab1-b7bb-41c85d5291e1', '2026-12-24 22:19:20.237197+00', 'moved_out', NULL, NULL, 'Customer', '4', NULL, NULL, NULL, NULL, 'success', NULL, 23, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-2727-7ab1-b7bb-41c85d5291e2', '2026-12-24 22:19:20.237268+00', 'moved_in', NULL, NULL, 'Customer', '4', NULL, NULL, NULL, NULL, 'success', NULL, 24, 'trigger', '2');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-273c-7416-9a35-661121180674', '2026-12-24 22:19:20.257028+00', 'delete', '7', 'support@example.com', 'Customer', '3', '{"id":{"old":3,"new":null},"shop":{"old":1,"new":null},"name":{"old":"Deleted","new":null},"balance":{"old":"12.50","new":null},"settings":{"old":{"theme": "dark", "api_key": "***"},"new":null},"iban":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-2657-7f24-bfba-64ab62ebaa72', 25, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-2752-7369-b42f-a4cb6b58e3a8', '2026-12-24 22:19:20.27715+00', 'audit.tracking_paused', NULL, NULL, 'Shop', NULL, NULL, '{"reason": "sample load", "database_role": "postgres"}', NULL, NULL, 'success', '01a2aa23-2747-7d67-8233-f4ade60a4c21', 26, 'trigger', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-2762-7912-a8d3-0d1fec2aab76', '2026-12-24 22:19:20.293079+00', 'delete', 'clerk', NULL, 'Note', '1', '{"id":{"old":1,"new":null},"customer":{"old":1,"new":null},"text":{"old":"Comes back","new":null}}', NULL, NULL, NULL, 'success', 'undone', 27, 'trigger', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-2774-7a5e-b560-7ca3f1796cb8', '2026-12-24 22:19:20.311141+00', 'delete', 'clerk', NULL, 'Note', '2', '{"id":{"old":2,"new":null},"customer":{"old":1,"new":null},"text":{"old":"Stays deleted","new":null}}', NULL, NULL, NULL, 'success', 'not-undone', 28, 'trigger', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-27af-7762-9332-203e3d2a01ae', '2026-12-24 22:19:20.3693+00', 'create', '7', NULL, 'Note', '1', '{"id":{"old":null,"new":1},"customer":{"old":null,"new":1},"text":{"old":null,"new":"Comes back"}}', '{"undoes_request":"undone","reason":"a mistake"}', NULL, NULL, 'success', 'undoing', 29, 'trigger', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-27b5-7109-b1af-f85beee014bf', '2026-12-24 22:19:20.373079+00', 'audit.undo', '7', NULL, 'AuditLog', 'undone', NULL, '{"undoes_request":"undone","reason":"a mistake","rows":1}', NULL, NULL, 'success', 'undoing', 30, 'undo', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-27f0-730f-999b-b3e3a71947bb', '2026-12-24 22:19:20.432204+00', 'audit.purge', NULL, NULL, 'AuditLog', NULL, NULL, '{"before":"2025-08-01T00:00:00+00:00","action":null,"model_name":null,"matched":1,"tenant_id":"2"}', NULL, NULL, 'success', NULL, 31, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-283c-702c-9390-d258ed201831', '2026-12-24 22:19:20.50803+00', 'audit.erase', NULL, NULL, 'AuditLog', NULL, NULL, '{"of":"actor","matched":1}', NULL, NULL, 'success', NULL, 32, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('erased-actor', '2025-04-05 14:30:00+00', 'login', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'success', NULL, 7, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-26aa-777b-bb80-ad9f59b2bde1', '2026-12-24 22:19:20.11063+00', 'create', '7', 'support@example.com', 'Customer', '2', NULL, NULL, NULL, NULL, 'success', '01a2aa23-2657-7f24-bfba-64ab62ebaa72', 16, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-28e1-73c4-a8f0-19d0a22a52ff', '2026-12-24 22:19:20.673254+00', 'audit.key_retired', NULL, NULL, 'AuditLog', NULL, NULL, '{"retired":"first+a0086cac+AeqwbJK1WVp9g9D1Eluq6XB/PrXdji+xTCvhCHa9HcwU+retired+32+9b0217a4700c19545461574a724dfcf0eb11afdf17a3415cb0b5b68f67bedd98"}', NULL, NULL, 'success', NULL, 33, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-2918-7cca-aaaf-a5da5c1fd477', '2026-12-24 22:19:20.728816+00', 'audit.purge', NULL, NULL, 'AuditLog', NULL, NULL, '{"before":"2025-02-01T00:00:00+00:00","action":null,"model_name":null,"matched":2}', NULL, NULL, 'success', NULL, 34, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-296c-75df-84be-d6ac7ff29ae8', '2026-12-24 22:19:20.81238+00', 'audit.erase', NULL, NULL, 'AuditLog', NULL, NULL, '{"of":"record","model_name":"Customer","record_id":2,"matched":1}', NULL, NULL, 'success', NULL, 35, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-29cf-76a7-bb67-d131f17c24c8', '2026-12-24 22:19:20.911426+00', 'export', NULL, NULL, 'AuditLog', NULL, NULL, '{"source":"command line","os_user":"root","format":"proof","filters":{}}', NULL, NULL, 'success', '01a2aa23-29b3-7b5e-98e9-b27bb93a7d18', 36, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-29fc-7e15-9f4d-a69f211a8282', '2026-12-24 22:19:20.958873+00', 'update', NULL, NULL, 'Customer', '1', '{"name":{"old":"Kept","new":"Renamed"}}', '{"source" : "outside", "database_role" : "postgres"}', NULL, NULL, 'success', NULL, 37, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('unsealed', '2026-12-24 22:19:20.960822+00', 'login', '7', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'success', NULL, 38, NULL, NULL);


INSERT INTO public.admin_audit_receipt VALUES ('01a2aa23-287b-73db-80c9-db0951ae4827', 'litestar-audit receipt v1
log litestar-audit/5c46290b-7e97-4ad4-a9a6-60932224615b
tree 32 dyqEVBwwH6wfcgtMV8ePzQLlbbK1aJFI0wfLIw+uK7A=
recorded-as 01a2aa23-283c-702c-9390-d258ed201831
removed actor 7-7
removed metadata 7-7

— test-only 9xzPSwkKwVW5Kjkzq40zNgdU1G9F0M588cvcxOxWtZdlZAuLxsxGas64ONrtiU3RnluUz6n8EC+s1Ir9gW+//HqYJAo=
');
INSERT INTO public.admin_audit_receipt VALUES ('01a2aa23-2810-7755-a691-ef51af3cbf96', 'litestar-audit receipt v1
log litestar-audit/5c46290b-7e97-4ad4-a9a6-60932224615b
tree 31 I2wBN4gkxUMVzHnAZ72c0uv9D4L7fi/g3li/Od4veHA=
recorded-as 01a2aa23-27f0-730f-999b-b3e3a71947bb
removed entry 12-12

— test-only 9xzPS39zwIP/8UlN9whYSsC6QF94+aS7Q+oTti/zg3QykpRgkVPMOJ/YnCLdLMbsPdkjhxKXxEHyNCsfi0OFSXQdfA4=
');
INSERT INTO public.admin_audit_receipt VALUES ('01a2aa23-2956-7ecc-aaa0-85ac96b4e656', 'litestar-audit receipt v1
log litestar-audit/5c46290b-7e97-4ad4-a9a6-60932224615b
tree 34 3DENYNL2tM1/zM17zBR4HFFlAUE7m/16Au886nyz208=
recorded-as 01a2aa23-2918-7cca-aaaf-a5da5c1fd477
removed entry 4-5

— test-only 9xzPS0AD4sWrhXTvaBfKLZkr2x6GmCMn/Rr5QsuCpYSLd5Cb4A/fvfOo5AMVO/bgZZ/5LIXmmyb4EMonA40Dq349DQg=
');
INSERT INTO public.admin_audit_receipt VALUES ('01a2aa23-2985-7977-965e-2330913f1b81', 'litestar-audit receipt v1
log litestar-audit/5c46290b-7e97-4ad4-a9a6-60932224615b
tree 35 r8d4W7/iXI47r8WlayQdHsyyeYW94bLtA49bzeoNKa0=
recorded-as 01a2aa23-296c-75df-84be-d6ac7ff29ae8
removed changes 16-16
removed metadata 16-16

— test-only 9xzPS9dRcdPXHgAQqIXJHS09yeV1Ws5J1HKMP56+SsO5f5D2YrHVYTQJiuFlgSsiU8GjqECeVPPpZTLCAIIoavguPQ8=
');


INSERT INTO public.admin_audit_reference VALUES (-9160522193592654861, 15);
INSERT INTO public.admin_audit_reference VALUES (-9160522193592654861, 17);
INSERT INTO public.admin_audit_reference VALUES (-9160522193592654861, 18);
INSERT INTO public.admin_audit_reference VALUES (-9160522193592654861, 22);
INSERT INTO public.admin_audit_reference VALUES (4193719561739965112, 22);
INSERT INTO public.admin_audit_reference VALUES (-9160522193592654861, 25);
INSERT INTO public.admin_audit_reference VALUES (7072757700453458944, 19);
INSERT INTO public.admin_audit_reference VALUES (7072757700453458944, 20);
INSERT INTO public.admin_audit_reference VALUES (7072757700453458944, 27);
INSERT INTO public.admin_audit_reference VALUES (7072757700453458944, 28);
INSERT INTO public.admin_audit_reference VALUES (7072757700453458944, 29);


INSERT INTO public.admin_audit_seal VALUES (1, '01a2aa23-2616-71e2-bb1b-576dd27ddc4c', '\x85a267b2ee426829aea5f1fee69856a8a256a6de04f2e55eaf1948befa5ab3f2', NULL, NULL, '\x8dc46c0b4ff6f10cbc551e58bfdb817c', NULL);
INSERT INTO public.admin_audit_seal VALUES (2, '01a2aa23-2637-7da9-82d4-060ee45dfbf6', '\xf4075a69c2557130eb57cb9290562386640cdc9a8e7ee2c119be9681d5e73f42', NULL, NULL, '\x49bc3b33e4fb32861df7893e7514bb1c', NULL);
INSERT INTO public.admin_audit_seal VALUES (3, '01a2aa23-264a-70fd-b47e-02e408d08049', '\x02b15be3d9f751177cedfee06dec0e9b47f4cc243b937be81af176fe8d9a63a1', NULL, NULL, '\x871d097bd230353c1ab253885ff48d3b', NULL);
INSERT INTO public.admin_audit_seal VALUES (6, 'old', '\x1f58859e074e0ff32996d1ef6ccdd529f93e8e11193c6c696cf278edf0fa8bf4', '\x9743b5f2abdcab355d9ffa93b820725b', NULL, '\x222915a058c5ee9198d357df20f59279', NULL);
INSERT INTO public.admin_audit_seal VALUES (8, 'custom', '\xa079c3689dbff8913786646ce6ec9901e4fa52591cd74bc47c93970ee30d1e6d', '\xfddd7986da1646bf9f380ff960b5df05', '\x6f15f3e1272e90213cb716ca2131aa3f', NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (9, 'denied', '\x0c22394ff2ac2549651776c547d91a8b9e8fdd447088ba6b69de0ac19c1c2ff4', NULL, NULL, '\x29732611b0fae142507f2c9103433c56', NULL);
INSERT INTO public.admin_audit_seal VALUES (10, 'bare', '\x8f7b19948bfc8b042fd0b463e72fd87a2c39c6ac4b4aca87374d11d22058c29a', NULL, NULL, NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (11, 'of-1', '\x2c7a2df9c6a0b062f9224c4fdda5561fd5a48d7dfa60ceccb0992dd0e7e8b9e7', NULL, NULL, NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (13, '01a2aa23-2666-7021-92c2-f57039563e54', '\xb0162ced204082c8dd30ffbc6da22797771218a7915cf1b9dd4bbcc3b50c0c27', '\xe182ba630c0773b066cd6f39f6bf9b7c', '\x286c64df54fda17e68c0b40aa7ab1c11', '\x5b15a223a4f11ef96a8cfcefd3a47515', NULL);
INSERT INTO public.admin_audit_seal VALUES (14, '01a2aa23-2679-7961-b9e1-bc8045d68858', '\x869ccfe7989f310c6fa3d1c692b3c3a2e54fc6b88af7a772105a17f200f74592', '\x264fd5a3ee675b87f6dfa689806e7c38', '\x46ccb5b936df06bb4c8b82cedabf1eb1', '\xb20b7ea962d01115faf3b4c8f750b3b2', NULL);
INSERT INTO public.admin_audit_seal VALUES (15, '01a2aa23-2692-7e0c-a1d9-f5c3117c92ae', '\x689aab45ba9a8ebe8db8e13a1fad07238bd1fce7f4d9b35fe7f887b0427cef1c', '\x1621a0ab1856be99af72d1ba8ed91a4f', '\xda8cc22eaa978b37d70ce45fa189aa5b', '\xffebcadad6987a69dffd1e8151e626a6', NULL);
INSERT INTO public.admin_audit_seal VALUES (17, '01a2aa23-26be-7d78-9f8c-91bfc865f194', '\x7b229033ce056287ff639f973c7ce250cc8410101fb2409ebfff8991b59adcb9', '\xc31c2d5be9d943de6c817de8b11e1809', '\xb1d572855a0e93182824e9eee887798d', '\xd46cf1c88c4827db97d372c15e4db04c', NULL);
INSERT INTO public.admin_audit_seal VALUES (18, '01a2aa23-26d5-7d4d-9ae5-2dae5bf6bbc2', '\x493f973c95ec750d0027b6601f4145d049f5c1ca7098ae923ea658e94fff4598', '\x8ace246a8baf9ff7ce5ccfb44ae8a92f', '\x43ec391fe6e15e8e1ebd181343276476', '\xabd476e5bdb932faaf9d1f73bbd72022', NULL);
INSERT INTO public.admin_audit_seal VALUES (19, '01a2aa23-26eb-766c-88be-cc5d79ccff91', '\xf772151a83d36d3a72abad13b59e1b28b0eb60bf3b92a32fa872ee085370fb66', '\x2c5ed20d13f95978a1f7c3af41b778b7', '\x79dd13ea8039ed6d4732fdc759050ecc', '\x7572934ad74ea6f61c5412bd748a1659', NULL);
INSERT INTO public.admin_audit_seal VALUES (20, '01a2aa23-26fe-7100-a1d4-b05bc71aaa17', '\xb03de90231d79feb6f65cd348aa442675c4e9c7f506fcb65078d8504a21a228b', '\x3b67e364839b7dba3e835e5fa3b95754', '\x43e5a952e68a130e12a9691529fd336b', '\x00829fbaa2156ab822d9433271aa1ab7', NULL);
INSERT INTO public.admin_audit_seal VALUES (21, '01a2aa23-2712-787f-ab40-73ad85cc6099', '\x0be483070a9ca3d9599de2b9c4893542e3973fdb76775ec62e6f77451b69f54e', '\x4bfbafd0a64c2bfd73170152eb824946', '\x87fc35b78d374b7c3ffdc7d9ab5361cd', '\xdd124f4b3be1ec10911a37efb56b5761', NULL);
INSERT INTO public.admin_audit_seal VALUES (22, '01a2aa23-2727-7ab1-b7bb-01c85d5291e2', '\xd2f7324e4588ba7d0b08ab2e41e4337ddc7d915fcdd3dea30d6dd55ec9f2ef6b', '\x5f89b2438c58c5d1b8e88d906629065c', '\x4babef5cbd34a8c21b2917781843fcad', '\xa179b3a9e436d253f3b4a9ec7e894051', NULL);
INSERT INTO public.admin_audit_seal VALUES (23, '01a2aa23-2727-7ab1-b7bb-41c85d5291e1', '\x0b913acdf09e8a15ffd5cb2cc4cd8bf286d7e0038e09447aa39394148f002004', NULL, NULL, NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (24, '01a2aa23-2727-7ab1-b7bb-41c85d5291e2', '\xa9c8ccaf98dd5f18aa158b92df27975cb803670c2d897d49b49912f5e0a62e11', NULL, NULL, NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (25, '01a2aa23-273c-7416-9a35-661121180674', '\x0f42cec55bf72c8ad71a1dc8ebbb743e08f3cd6250a1a5cd36e69a629afb82f2', '\x84ce347f0dd6ad460fc9b999913cb357', '\xc82138745b4ce02700ccfdc55020da55', '\x26c3a8c6c3bdf1ed91c487fff68643b8', NULL);
INSERT INTO public.admin_audit_seal VALUES (26, '01a2aa23-2752-7369-b42f-a4cb6b58e3a8', '\x85bf8234ac2e7c01f7128a887fd081672803aab27b88a2e39393df790f83e214', NULL, NULL, '\x334cdc983da812f2d251f677e567b8a2', NULL);
INSERT INTO public.admin_audit_seal VALUES (27, '01a2aa23-2762-7912-a8d3-0d1fec2aab76', '\x809422811f2e84c43f3d2361b1f147aa71a9624c47734dbfd19ea0e6d4da2970', '\xab4f33e930e9b1ffb7c9f79b921c51be', '\xa67bfdc257c297ad4840f55a6b02dea5', NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (28, '01a2aa23-2774-7a5e-b560-7ca3f1796cb8', '\x218ace98b5b49f133b57890d0c9587fc939ca8f2951b2c115ee7891074546946', '\x30b090a5294636963bd5eb270e38c953', '\x730e4fa0df71d1d19ffb5bcebb7cdd06', NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (29, '01a2aa23-27af-7762-9332-203e3d2a01ae', '\xc68b8ae64034fc6c784765cadb50c93c31b95e16a8dfbb997ca9a00922306fa8', '\xe24a74f27294416d3ea4127a21143bcf', '\xe3979ce3fd936e62af13bdd45f8ee6d9', '\x787861e518a4a22dae50038b1f70638f', NULL);
INSERT INTO public.admin_audit_seal VALUES (30, '01a2aa23-27b5-7109-b1af-f85beee014bf', '\x11e5639a48d03f6010f77a77591221c7a7a2bb9a0673161d98e123c745b919e4', '\x0bacbdf21d6ed022acc06551a71730d0', NULL, '\xa760217b1265ff4082199f56778f3c72', NULL);
INSERT INTO public.admin_audit_seal VALUES (31, '01a2aa23-27f0-730f-999b-b3e3a71947bb', '\xe93a20ee5f175223f3d489213de1996f651feff3a0d8e05164451142317e6972', NULL, NULL, '\xb3ce7eae98c7fc245ce9b57de4e81e28', NULL);
INSERT INTO public.admin_audit_seal VALUES (12, NULL, '\x08e8e97505e99b9d4a27255b981659b150ffd7906692253b3f13c56d69b94761', NULL, NULL, NULL, '01a2aa23-2810-7755-a691-ef51af3cbf96');
INSERT INTO public.admin_audit_seal VALUES (32, '01a2aa23-283c-702c-9390-d258ed201831', '\x20cc32e2eae971fc43a1ba02ad2bb7ec612b6d89e1628b993d6a4a4e002a5564', NULL, NULL, '\x9dc7e7cd195c2708472e37aac4a0e629', NULL);
INSERT INTO public.admin_audit_seal VALUES (7, 'erased-actor', '\xae3fa9ea5bd9f66a04182c8b5b975097382385a3edea7d18af0865ef22274d3c', '\x281d1a79ad27846886e81e4556850138767a7a77a97b0ea128ac879fed0ec548', NULL, '\x7e32500344bff9a54b4c339059be0ec84dec14d991562d76907951e9791839ad', '01a2aa23-287b-73db-80c9-db0951ae4827');
INSERT INTO public.admin_audit_seal VALUES (33, '01a2aa23-28e1-73c4-a8f0-19d0a22a52ff', '\xa917ff450985b95f9c879a92177171f7fa86450769ec94a7f8580868cb78dad1', NULL, NULL, '\xbf1d5592d814e82aaffe0a2cbc7b5367', NULL);
INSERT INTO public.admin_audit_seal VALUES (34, '01a2aa23-2918-7cca-aaaf-a5da5c1fd477', '\x6b48cb2a93ceaa74ee224ce7b930baafd2b00fbf51092cf1ab8c93b5424997b8', NULL, NULL, '\x638516758dfa53635db5c8dff482832f', NULL);
INSERT INTO public.admin_audit_seal VALUES (4, NULL, '\x95416e03a2c6ee237005b7fa72de996bf3deee42ca2b54f091929a575d97e3d1', NULL, NULL, NULL, '01a2aa23-2956-7ecc-aaa0-85ac96b4e656');
INSERT INTO public.admin_audit_seal VALUES (5, NULL, '\xc201dab68a58b8463860946d6935627f782ad1a09d8ee9685ad14d81d36ede67', NULL, NULL, NULL, '01a2aa23-2956-7ecc-aaa0-85ac96b4e656');
INSERT INTO public.admin_audit_seal VALUES (35, '01a2aa23-296c-75df-84be-d6ac7ff29ae8', '\x6d8b74941b8bfbad84c8f5589f13ae933477eb1d95eb7c0d5206bd9527ec3caa', NULL, NULL, '\x2b409dcf86a01e2dac9f119e6560b239', NULL);
INSERT INTO public.admin_audit_seal VALUES (16, '01a2aa23-26aa-777b-bb80-ad9f59b2bde1', '\x54ae0eb8ff72291484011162e1129aceada84dc2ed5cf96cd1a5fd97c0a1c58b', '\x9af4489abc5107838bd3684fdd77f3b2', '\xbe85dd88ca552e5d5788ee66a7242b61b27d19388bc0d568955bcd10868b4687', '\xefd76272bb3bdec9ee946b6aa6477aa63ec930da5660f5cdf46aa3ddf7a7d964', '01a2aa23-2985-7977-965e-2330913f1b81');
INSERT INTO public.admin_audit_seal VALUES (36, '01a2aa23-29cf-76a7-bb67-d131f17c24c8', '\x618c5d8a138c6f2f53b45fbd4be0e90de7666208dd391c772425734446e1eaa5', NULL, NULL, '\x60d27cb729a8402b8c816307c731dc9e', NULL);


INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'Shop', 'audit.tracking_started', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'Customer', 'audit.tracking_started', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'Note', 'audit.tracking_started', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2025-03-05', 'Invoice', 'read', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2025-04-05', '', 'login', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2025-05-05', 'Invoice', 'invoice.approved', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2025-06-05', 'Invoice', 'delete', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2025-06-05', '', 'logout', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'Shop', 'create', 2);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'Customer', 'create', 4);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'Note', 'create', 3);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'Customer', 'update', 2);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'Customer', 'moved_out', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'Customer', 'moved_in', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'Customer', 'delete', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'Shop', 'audit.tracking_paused', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'Note', 'delete', 2);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'AuditLog', 'audit.undo', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2025-07-01', '', 'login', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'AuditLog', 'audit.key_retired', 1);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'AuditLog', 'audit.purge', 2);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'AuditLog', 'audit.erase', 2);
INSERT INTO public.admin_audit_total VALUES ('model', '2026-12-24', 'AuditLog', 'export', 1);


INSERT INTO public.customer VALUES (2, 1, 'Erased', 12.50, '{"theme": "dark", "api_key": "sample-key"}', 'SAMPLE-IBAN', 0);
INSERT INTO public.customer VALUES (4, 2, 'Moved', 12.50, '{"theme": "dark", "api_key": "sample-key"}', 'SAMPLE-IBAN', 0);
INSERT INTO public.customer VALUES (1, 1, 'Renamed', 0.10, '{"theme": "dark", "api_key": "sample-key"}', 'OTHER-IBAN', 3);


INSERT INTO public.migration VALUES (1, '2026-12-21T00:00:00:000000', 'audit', '2026-12-24 22:19:19.834458');
INSERT INTO public.migration VALUES (2, '2026-12-22T00:00:00:000000', 'audit', '2026-12-24 22:19:19.861409');


INSERT INTO public.note VALUES (1, 1, 'Comes back');


INSERT INTO public.shop VALUES (1, 'North');
INSERT INTO public.shop VALUES (2, 'Unrecorded');


SELECT pg_catalog.setval('public.admin_audit_log_seq_seq', 38, true);


SELECT pg_catalog.setval('public.customer_id_seq', 4, true);


SELECT pg_catalog.setval('public.migration_id_seq', 2, true);


SELECT pg_catalog.setval('public.note_id_seq', 2, true);


SELECT pg_catalog.setval('public.shop_id_seq', 2, true);


ALTER TABLE ONLY public.admin_audit_actor_total
    ADD CONSTRAINT admin_audit_actor_total_pkey PRIMARY KEY (day, part);


ALTER TABLE ONLY public.admin_audit_address
    ADD CONSTRAINT admin_audit_address_pkey PRIMARY KEY (actor_email);


ALTER TABLE ONLY public.admin_audit_bookmark
    ADD CONSTRAINT admin_audit_bookmark_pkey PRIMARY KEY (name);


ALTER TABLE ONLY public.admin_audit_checkpoint
    ADD CONSTRAINT admin_audit_checkpoint_pkey PRIMARY KEY (size);


ALTER TABLE ONLY public.admin_audit_log
    ADD CONSTRAINT admin_audit_log_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.admin_audit_mention
    ADD CONSTRAINT admin_audit_mention_pkey PRIMARY KEY (digest, "position");


ALTER TABLE ONLY public.admin_audit_receipt
    ADD CONSTRAINT admin_audit_receipt_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.admin_audit_reference
    ADD CONSTRAINT admin_audit_reference_pkey PRIMARY KEY (target, "position");


ALTER TABLE ONLY public.admin_audit_seal
    ADD CONSTRAINT admin_audit_seal_entry_id_key UNIQUE (entry_id);


ALTER TABLE ONLY public.admin_audit_seal
    ADD CONSTRAINT admin_audit_seal_pkey PRIMARY KEY ("position");


ALTER TABLE ONLY public.admin_audit_subtree
    ADD CONSTRAINT admin_audit_subtree_pkey PRIMARY KEY (node);


ALTER TABLE ONLY public.admin_audit_tenant_total
    ADD CONSTRAINT admin_audit_tenant_total_pkey PRIMARY KEY (tenant_id, day);


ALTER TABLE ONLY public.admin_audit_total
    ADD CONSTRAINT admin_audit_total_pkey PRIMARY KEY (kind, day, subject, detail);


ALTER TABLE ONLY public.customer
    ADD CONSTRAINT customer_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.migration
    ADD CONSTRAINT migration_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.note
    ADD CONSTRAINT note_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.shop
    ADD CONSTRAINT shop_pkey PRIMARY KEY (id);


CREATE INDEX admin_audit_log_action ON public.admin_audit_log USING btree (action, model_name, "timestamp", seq);


CREATE INDEX admin_audit_log_actor ON public.admin_audit_log USING btree (actor_id, action, "timestamp", seq) WHERE (actor_id IS NOT NULL);


CREATE INDEX admin_audit_log_address ON public.admin_audit_log USING btree (ip_address, "timestamp", seq) WHERE (ip_address IS NOT NULL);


CREATE INDEX admin_audit_log_email ON public.admin_audit_log USING btree (actor_email, action, "timestamp", seq) WHERE (actor_email IS NOT NULL);


CREATE INDEX admin_audit_log_model ON public.admin_audit_log USING btree (model_name, record_id, "timestamp", seq) WHERE (model_name IS NOT NULL);


CREATE INDEX admin_audit_log_outcome ON public.admin_audit_log USING btree (outcome, action, "timestamp", seq) WHERE ((outcome)::text <> 'success'::text);


CREATE INDEX admin_audit_log_record ON public.admin_audit_log USING btree (record_id, "timestamp", seq) WHERE (record_id IS NOT NULL);


CREATE INDEX admin_audit_log_request ON public.admin_audit_log USING btree (request_id, "timestamp", seq) WHERE (request_id IS NOT NULL);


CREATE UNIQUE INDEX admin_audit_log_seq ON public.admin_audit_log USING btree (seq);


CREATE INDEX admin_audit_log_tenant ON public.admin_audit_log USING btree (tenant_id, "timestamp", seq) INCLUDE (action) WHERE (tenant_id IS NOT NULL);


CREATE INDEX admin_audit_log_tenant_action ON public.admin_audit_log USING btree (tenant_id, action, model_name, "timestamp", seq) WHERE (tenant_id IS NOT NULL);


CREATE INDEX admin_audit_log_time ON public.admin_audit_log USING btree ("timestamp", action);


CREATE TRIGGER admin_audit_append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON public.admin_audit_checkpoint FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_append_only();


CREATE TRIGGER admin_audit_append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON public.admin_audit_log FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_append_only();


CREATE TRIGGER admin_audit_append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON public.admin_audit_receipt FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_append_only();


CREATE TRIGGER admin_audit_append_only BEFORE DELETE OR UPDATE OR TRUNCATE ON public.admin_audit_seal FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_append_only();


CREATE TRIGGER admin_audit_delete AFTER DELETE ON public.customer REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_dc3706713652e6ae();


CREATE TRIGGER admin_audit_delete AFTER DELETE ON public.note REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_9e061b3aaf0b30f4();


CREATE TRIGGER admin_audit_delete AFTER DELETE ON public.shop REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_c5cd03f7b90dff50();


CREATE TRIGGER admin_audit_delete_time AFTER DELETE ON public.customer FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_bf3763383aaf_DELETE'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_delete_time AFTER DELETE ON public.note FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_d8da2c49df39_DELETE'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_delete_time AFTER DELETE ON public.shop FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_d00aae6b7fbf_DELETE'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_insert AFTER INSERT ON public.customer REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_dc3706713652e6ae();


CREATE TRIGGER admin_audit_insert AFTER INSERT ON public.note REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_9e061b3aaf0b30f4();


CREATE TRIGGER admin_audit_insert AFTER INSERT ON public.shop REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_c5cd03f7b90dff50();


CREATE TRIGGER admin_audit_insert_time AFTER INSERT ON public.customer FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_bf3763383aaf_INSERT'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_insert_time AFTER INSERT ON public.note FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_d8da2c49df39_INSERT'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_insert_time AFTER INSERT ON public.shop FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_d00aae6b7fbf_INSERT'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_truncate AFTER TRUNCATE ON public.customer FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_dc3706713652e6ae();


CREATE TRIGGER admin_audit_truncate AFTER TRUNCATE ON public.note FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_9e061b3aaf0b30f4();


CREATE TRIGGER admin_audit_truncate AFTER TRUNCATE ON public.shop FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_c5cd03f7b90dff50();


CREATE TRIGGER admin_audit_update AFTER UPDATE ON public.customer REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_dc3706713652e6ae();


CREATE TRIGGER admin_audit_update AFTER UPDATE ON public.note REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_9e061b3aaf0b30f4();


CREATE TRIGGER admin_audit_update AFTER UPDATE ON public.shop REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_c5cd03f7b90dff50();


CREATE TRIGGER admin_audit_update_time AFTER UPDATE ON public.customer FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_bf3763383aaf_UPDATE'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_update_time AFTER UPDATE ON public.note FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_d8da2c49df39_UPDATE'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_update_time AFTER UPDATE ON public.shop FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_d00aae6b7fbf_UPDATE'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


ALTER TABLE ONLY public.customer
    ADD CONSTRAINT customer_shop_fkey FOREIGN KEY (shop) REFERENCES public.shop(id) ON UPDATE CASCADE ON DELETE CASCADE;


ALTER TABLE ONLY public.note
    ADD CONSTRAINT note_customer_fkey FOREIGN KEY (customer) REFERENCES public.customer(id) ON UPDATE CASCADE ON DELETE CASCADE;


REVOKE ALL ON FUNCTION public.admin_audit_track_9e061b3aaf0b30f4() FROM PUBLIC;


REVOKE ALL ON FUNCTION public.admin_audit_track_c5cd03f7b90dff50() FROM PUBLIC;


REVOKE ALL ON FUNCTION public.admin_audit_track_dc3706713652e6ae() FROM PUBLIC;


GRANT SELECT ON SEQUENCE public.admin_audit_log_seq_seq TO PUBLIC;
