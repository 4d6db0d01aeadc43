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


CREATE FUNCTION public.admin_audit_track_7e5950c72a400601() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    SET extra_float_digits TO '1'
    AS $_$
#variable_conflict use_variable
/* plan: {"model":"Customer","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["shop","shop","log",null,0],["name","name","log",null,0],["balance","balance","log",2,0],["settings","settings","log",null,0],["iban","iban","mask",null,0],["visits","visits","skip",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":["settings"],"identities":{"id":[1,1,"integer"],"shop":[2,2,"integer"],"name":[3,3,"character varying"],"balance":[4,4,"numeric(8,2)"],"settings":[5,5,"json"],"iban":[6,6,"character varying"],"visits":[7,7,"integer"]},"storage":{"id":{"kind":"integer"},"shop":{"kind":"integer"},"name":{"kind":"text"},"balance":{"kind":"decimal","scale":2},"settings":{"kind":"json"},"iban":{"kind":"text"},"visits":{"kind":"integer"}},"tenant":{"column":"shop","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"customer","foreign_keys":[{"columns":["shop"],"schema":null,"table":"shop","target_columns":["id"],"on_delete":"NO ACTION"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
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
        IF NOT EXISTS (SELECT FROM new_rows OFFSET 1) AND ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 shop integer', '3 name character varying', '4 balance numeric', '5 settings json', '6 iban character varying', '7 visits integer']::text[] THEN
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
                    CASE WHEN public.admin_audit_differ(o."settings"::text, n."settings"::text) THEN ',"settings":' || public.admin_audit_json_change(o."settings"::text, n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]) ELSE '' END,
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
                IF FOUND AND ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 shop integer', '3 name character varying', '4 balance numeric', '5 settings json', '6 iban character varying', '7 visits integer']::text[] THEN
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
    ELSIF ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 shop integer', '3 name character varying', '4 balance numeric', '5 settings json', '6 iban character varying', '7 visits integer']::text[] THEN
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
                    CASE WHEN public.admin_audit_differ(o."settings"::text, n."settings"::text) THEN ',"settings":' || public.admin_audit_json_change(o."settings"::text, n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]) ELSE '' END,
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
                    CASE WHEN public.admin_audit_differ(o."settings"::text, n."settings"::text) THEN ',"settings":' || public.admin_audit_json_change(o."settings"::text, n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]) ELSE '' END,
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
                CASE WHEN is_restored THEN ARRAY['1 id integer', '2 shop integer', '3 name character varying', '4 balance numeric', '5 settings json', '6 iban character varying', '7 visits integer']::text[] ELSE ARRAY['1 id integer', '2 shop integer', '3 name character varying', '4 balance numeric', '5 settings json', '6 iban character varying', '7 visits integer']::text[] END;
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
                    (CASE TG_OP WHEN 'INSERT' THEN ARRAY['concat('',"id":{"old":'', ''null'', '',"new":'', coalesce(to_json(n."id")::text, ''null''), ''}'')', 'concat('',"shop":{"old":'', ''null'', '',"new":'', coalesce(to_json(n."shop")::text, ''null''), ''}'')', 'concat('',"name":{"old":'', ''null'', '',"new":'', public.admin_audit_spell(n."name"::text), ''}'')', 'concat('',"balance":{"old":'', ''null'', '',"new":'', public.admin_audit_spell(n."balance"::text), ''}'')', 'concat('',"settings":{"old":'', ''null'', '',"new":'', public.admin_audit_json(n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), ''}'')', ''',"iban":{"old":"***","new":"***"}''', '''''']::text[] WHEN 'UPDATE' THEN ARRAY['CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat('',"id":{"old":'', coalesce(to_json(o."id")::text, ''null''), '',"new":'', coalesce(to_json(n."id")::text, ''null''), ''}'') ELSE '''' END', 'CASE WHEN o."shop" IS DISTINCT FROM n."shop" THEN concat('',"shop":{"old":'', coalesce(to_json(o."shop")::text, ''null''), '',"new":'', coalesce(to_json(n."shop")::text, ''null''), ''}'') ELSE '''' END', 'CASE WHEN o."name"::text COLLATE "C" IS DISTINCT FROM n."name"::text THEN concat('',"name":{"old":'', public.admin_audit_spell(o."name"::text), '',"new":'', public.admin_audit_spell(n."name"::text), ''}'') ELSE '''' END', 'CASE WHEN o."balance" IS DISTINCT FROM n."balance" THEN concat('',"balance":{"old":'', public.admin_audit_spell(o."balance"::text), '',"new":'', public.admin_audit_spell(n."balance"::text), ''}'') ELSE '''' END', 'CASE WHEN public.admin_audit_differ(o."settings"::text, n."settings"::text) THEN '',"settings":'' || public.admin_audit_json_change(o."settings"::text, n."settings"::text, ARRAY[]::text[], ARRAY[]::text[]) ELSE '''' END', 'CASE WHEN o."iban"::text COLLATE "C" IS DISTINCT FROM n."iban"::text THEN '',"iban":{"old":"***","new":"***"}'' ELSE '''' END', '''''']::text[] WHEN 'DELETE' THEN ARRAY['concat('',"id":{"old":'', coalesce(to_json(o."id")::text, ''null''), '',"new":'', ''null'', ''}'')', 'concat('',"shop":{"old":'', coalesce(to_json(o."shop")::text, ''null''), '',"new":'', ''null'', ''}'')', 'concat('',"name":{"old":'', public.admin_audit_spell(o."name"::text), '',"new":'', ''null'', ''}'')', 'concat('',"balance":{"old":'', public.admin_audit_spell(o."balance"::text), '',"new":'', ''null'', ''}'')', 'concat('',"settings":{"old":'', public.admin_audit_json(o."settings"::text, ARRAY[]::text[], ARRAY[]::text[]), '',"new":'', ''null'', ''}'')', ''',"iban":{"old":"***","new":"***"}''', '''''']::text[] END)[array_position(known, (attnum || ' ' || attname || ' ' || atttypid::regtype) COLLATE "default")],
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


CREATE FUNCTION public.admin_audit_track_c46e4539b418a75e() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    SET extra_float_digits TO '1'
    AS $_$
#variable_conflict use_variable
/* plan: {"model":"Shop","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["name","name","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{"id":[1,1,"integer"],"name":[2,2,"character varying"]},"storage":{"id":{"kind":"integer"},"name":{"kind":"text"}},"tenant":{"column":"id","parent":null,"links":[],"text":null}} */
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


CREATE FUNCTION public.admin_audit_track_eba259a257315696() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    SET extra_float_digits TO '1'
    AS $_$
#variable_conflict use_variable
/* plan: {"model":"Note","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["customer","customer","log",null,0],["text","text","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{"id":[1,1,"integer"],"customer":[2,2,"integer"],"text":[3,3,"character varying"]},"storage":{"id":{"kind":"integer"},"customer":{"kind":"integer"},"text":{"kind":"text"}}} */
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
    shop integer NOT NULL,
    name character varying NOT NULL,
    balance numeric(8,2),
    settings json NOT NULL,
    iban character varying NOT NULL,
    visits integer NOT NULL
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
    customer integer NOT NULL,
    text character varying NOT NULL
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
    name character varying NOT NULL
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


INSERT INTO public.admin_audit_checkpoint VALUES (30, 'litestar-audit/347a6f8d-0289-42c6-8976-b9322bda45e5
30
Qyx01JTP+KagGwsJkN0SgwqEn0bS+Zh7n3n9QOTtgDA=
time 2026-12-24T22:19:23+00:00
signed-from 30

— first oGgj7gQc/Z+dMKgeaAE2D6JvbNP0/yE64pvj75GKUl9sTzsfJqN60HnO0eoIwuBD3Qvh8yCjwi6qaXRKMaxCw62W3QQ=
', '\x81617e616955aba3a91935ca03a6590c8353cbb9b107e509f7cf87fddd412cf8f47f90ac1e273ed1b826a2e9c5bf31d810159c2ef4e169cdb5188cb9c14e054d83ad38b4cc2376bbadf3001df296f6839880b25cd1f907e28d52e9411022859144983080f6d32e0061a36faf0bd847520a52157d639ebfd540bf49be623ff86e', '["01a2aa23-338a-7c42-8425-868391a613d6",[[-9223372036854775808,0,[]]]]');
INSERT INTO public.admin_audit_checkpoint VALUES (31, 'litestar-audit/347a6f8d-0289-42c6-8976-b9322bda45e5
31
U7QOYWLDE4wC95EDeghPe75tiZ4Q2SrgYgn6f6kYryk=
time 2026-12-24T22:19:23+00:00
signed-from 30

— first oGgj7lqaPkwtA/w3PeC4MifrN99HIotEmO/yrrHB2ORBXXvRoSljjddKdwRfBG/rcGlj6K82r7IE2yIyhOdkPkzwXQU=
', '\x81617e616955aba3a91935ca03a6590c8353cbb9b107e509f7cf87fddd412cf8f47f90ac1e273ed1b826a2e9c5bf31d810159c2ef4e169cdb5188cb9c14e054d83ad38b4cc2376bbadf3001df296f6839880b25cd1f907e28d52e9411022859144983080f6d32e0061a36faf0bd847520a52157d639ebfd540bf49be623ff86e166096399815f86bdb8f07003577096fca41cbaf860f4e033b070dbcc4e07626', '["01a2aa23-33b8-74ea-baa4-812f0dccce58",[]]');
INSERT INTO public.admin_audit_checkpoint VALUES (32, 'litestar-audit/347a6f8d-0289-42c6-8976-b9322bda45e5
32
7Rq+kVf9mveHLD3qlDmIN1Dx3uxhc8TTRIHxJJx9Z+o=
time 2026-12-24T22:19:23+00:00
signed-from 30

— first oGgj7mMnLOy2YGR4FfKz0DmhI0fmXCYewpIm1Bm4LCinAm0ZcvpVk7CvSDB3hkwZVEAgXVkbCIlOpC7Rsw2uX0Pj0AQ=
', '\xed1abe9157fd9af7872c3dea9439883750f1deec6173c4d34481f1249c7d67ea', '["01a2aa23-33f5-7dd9-93c7-95365970b9e7",[]]');
INSERT INTO public.admin_audit_checkpoint VALUES (33, 'litestar-audit/347a6f8d-0289-42c6-8976-b9322bda45e5
33
RqaQrbAtpzyM5zLsqGCsXWBa4r0FnSAsJnwRGsGDSWE=
time 2026-12-24T22:19:23+00:00
signed-from 30

— test-only 9xzPS3Y0ax+1I5yYq44Ve/C+GjLPA+Z0ssp/lXFBJkuXVszrc3C21PgkqKzxvRfvCnWhfMoZlSUQdGjYhVRbDrIQig8=
', '\xed1abe9157fd9af7872c3dea9439883750f1deec6173c4d34481f1249c7d67ea7cddde6bd103a6e9bc7eed3168924709b2124db59d30ad62a9b59d284ccb52f3', '["01a2aa23-3470-7b12-a6d9-b8c382aeef86",[]]');
INSERT INTO public.admin_audit_checkpoint VALUES (34, 'litestar-audit/347a6f8d-0289-42c6-8976-b9322bda45e5
34
aNQsVqHxM7iD1VtsJnf+TrONPJGa8dKzjvc7gUEoD3M=
time 2026-12-24T22:19:23+00:00
signed-from 30

— test-only 9xzPS80bNtIj8/zJ6IbMm/ykoSsccCNHCL8iHCMj17JA/T1odzwvB5bdFc2kgJ4Ehn7e2gCvDHViCsXL0/lYXJQ+SAU=
', '\xed1abe9157fd9af7872c3dea9439883750f1deec6173c4d34481f1249c7d67ea707f85236f56964d10c8f5e0936be4d30fa6867d240350e0b09aadaeeb0f63b9', '["01a2aa23-34a0-7101-8800-f1ee53a1f106",[]]');
INSERT INTO public.admin_audit_checkpoint VALUES (35, 'litestar-audit/347a6f8d-0289-42c6-8976-b9322bda45e5
35
PjUHD9NGJkIcMCe+3/7uYcNWLiwevx3KnibEfA1nwrY=
time 2026-12-24T22:19:23+00:00
signed-from 30

— test-only 9xzPS9Zg8AMSvbhgm781J5wTpEVA5x9PVRW/ooy2xzyrFkTZ7nk8dQNcRYopZ2tIsUfqYvLF1dMO+C9fjjUpvZPjIAI=
', '\xed1abe9157fd9af7872c3dea9439883750f1deec6173c4d34481f1249c7d67ea707f85236f56964d10c8f5e0936be4d30fa6867d240350e0b09aadaeeb0f63b9abd6492623b4229062f4be86570f5d2124ed6766d3429e04dd3abfa9f75c1ed5', '["01a2aa23-3503-7cf6-b15e-18415097999d",[]]');
INSERT INTO public.admin_audit_checkpoint VALUES (36, 'litestar-audit/347a6f8d-0289-42c6-8976-b9322bda45e5
36
+ItMWr3P8vZqywl62Cy060NdZKD1ScczfM0lxuMAHqg=
time 2026-12-24T22:19:23+00:00
signed-from 30

— test-only 9xzPSzWpMna6xRlJRgDHt2vj6Ue6CjfxjuyAR6tf/He8BELKQCUe+mIuiBd3DKEWtA7Gp8iSSEtB9x5/LxXhPsNLuAA=
', '\xed1abe9157fd9af7872c3dea9439883750f1deec6173c4d34481f1249c7d67ea3f1d7a3282f98f578c3ac4834402051707fef39d45f40eb1f19541b14f39df9c', '["01a2aa23-359d-7050-aa73-0c2fddca7c09",[]]');


INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-32ed-7214-9309-83a076b99159', '2026-12-24 22:19:23.261839+00', 'audit.tracking_started', NULL, NULL, 'Shop', NULL, NULL, '{"table":"public.shop","recorded":["id","name"],"masked":[],"ignored":[],"tenant":"id"}', NULL, NULL, 'success', NULL, 1, '{"types": {"id": "integer", "name": "character varying"}}', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-3309-7b88-8707-c3bb34119321', '2026-12-24 22:19:23.280997+00', 'audit.tracking_started', NULL, NULL, 'Customer', NULL, NULL, '{"table":"public.customer","recorded":["id","shop","name","balance","settings"],"masked":["iban"],"ignored":["visits"],"tenant":"shop"}', NULL, NULL, 'success', NULL, 2, '{"types": {"id": "integer", "shop": "integer", "name": "character varying", "balance": "numeric(8,2)", "settings": "json", "iban": "character varying", "visits": "integer"}}', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-3319-7fe3-b91c-fcd39020853a', '2026-12-24 22:19:23.296628+00', 'audit.tracking_started', NULL, NULL, 'Note', NULL, NULL, '{"table":"public.note","recorded":["id","customer","text"],"masked":[],"ignored":[]}', NULL, NULL, 'success', NULL, 3, '{"types": {"id": "integer", "customer": "integer", "text": "character varying"}}', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('old', '2025-03-05 14:30:00+00', 'read', '7', 'support@example.com', 'Invoice', '007', NULL, '{}', '192.0.2.7', NULL, 'success', NULL, 6, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('custom', '2025-05-05 14:30:00.00012+00', 'invoice.approved', '7', 'support@example.com', 'Invoice', '007', '{"total":{"old":"1.50","new":2.5},"note":{"old":null,"new":"né \"w\"\n\\ 😀"}}', NULL, '192.0.2.7', NULL, 'success', NULL, 8, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('denied', '2025-06-05 14:30:00+00', 'delete', NULL, NULL, 'Invoice', '007', NULL, '{"token":"***"}', NULL, NULL, 'denied', NULL, 9, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('bare', '2025-06-05 14:30:00+00', 'logout', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'success', NULL, 10, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('of-1', '2025-07-01 00:00:00+00', 'login', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'success', NULL, 11, NULL, '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-332b-7c33-879a-09d24ad678ec', '2026-12-24 22:19:23.308727+00', 'create', '7', 'support@example.com', 'Shop', '1', '{"id":{"old":null,"new":1},"name":{"old":null,"new":"North"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-3324-7fb7-982e-95945e930e04', 13, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-332f-78d3-9317-942c01936115', '2026-12-24 22:19:23.311786+00', 'create', '7', 'support@example.com', 'Shop', '2', '{"id":{"old":null,"new":2},"name":{"old":null,"new":"South"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-3324-7fb7-982e-95945e930e04', 14, 'trigger', '2');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-3334-70fa-911a-a35bec74b0a1', '2026-12-24 22:19:23.319572+00', 'create', '7', 'support@example.com', 'Customer', '1', '{"id":{"old":null,"new":1},"shop":{"old":null,"new":1},"name":{"old":null,"new":"Kept"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme": "dark", "api_key": "***"}},"iban":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-3324-7fb7-982e-95945e930e04', 15, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-333d-7b35-90ab-d68fe43ac1a5', '2026-12-24 22:19:23.325132+00', 'create', '7', 'support@example.com', 'Customer', '3', '{"id":{"old":null,"new":3},"shop":{"old":null,"new":1},"name":{"old":null,"new":"Deleted"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme": "dark", "api_key": "***"}},"iban":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-3324-7fb7-982e-95945e930e04', 17, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-333f-7840-b612-2556f46bf568', '2026-12-24 22:19:23.327403+00', 'create', '7', 'support@example.com', 'Customer', '4', '{"id":{"old":null,"new":4},"shop":{"old":null,"new":1},"name":{"old":null,"new":"Moved"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme": "dark", "api_key": "***"}},"iban":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-3324-7fb7-982e-95945e930e04', 18, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-3343-7e98-9b3d-1cf92bce21f4', '2026-12-24 22:19:23.331867+00', 'create', '7', 'support@example.com', 'Note', '1', '{"id":{"old":null,"new":1},"customer":{"old":null,"new":1},"text":{"old":null,"new":"Comes back"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-3324-7fb7-982e-95945e930e04', 19, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-3346-7d61-a0c2-2fc13dd548f6', '2026-12-24 22:19:23.334091+00', 'create', '7', 'support@example.com', 'Note', '2', '{"id":{"old":null,"new":2},"customer":{"old":null,"new":1},"text":{"old":null,"new":"Stays deleted"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-3324-7fb7-982e-95945e930e04', 20, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-3349-7607-a826-016955aa19c2', '2026-12-24 22:19:23.33899+00', 'update', '7', 'support@example.com', 'Customer', '1', '{"balance":{"old":"12.50","new":"0.10"},"iban":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-3324-7fb7-982e-95945e930e04', 21, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-334e-7ea0-a6c4-121ff5f4c330', '2026-12-24 22:19:23.343855+00', 'update', '7', 'support@example.com', 'Customer', '4', '{"shop":{"old":1,"new":2}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-3324-7fb7-982e-95945e930e04', 22, 'trigger', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-334e-7ea0-a6c4-521ff5f4c32f', '2026-12-24 22:19:23.344644+00', 'moved_out', NULL, NULL, 'Customer', '4', NULL, NULL, NULL, NULL, 'success', NULL, 23, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-334e-7ea0-a6c4-521ff5f4c330', '2026-12-24 22:19:23.344724+00', 'moved_in', NULL, NULL, 'Customer', '4', NULL, NULL, NULL, NULL, 'success', NULL, 24, 'trigger', '2');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-3354-72cc-b1e7-0d461355ef35', '2026-12-24 22:19:23.349613+00', 'delete', '7', 'support@example.com', 'Customer', '3', '{"id":{"old":3,"new":null},"shop":{"old":1,"new":null},"name":{"old":"Deleted","new":null},"balance":{"old":"12.50","new":null},"settings":{"old":{"theme": "dark", "api_key": "***"},"new":null},"iban":{"old":"***","new":"***"}}', '{"reason":"sample data"}', NULL, NULL, 'success', '01a2aa23-3324-7fb7-982e-95945e930e04', 25, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-335b-78b9-a8b0-510c155511c5', '2026-12-24 22:19:23.357345+00', 'audit.tracking_paused', NULL, NULL, 'Shop', NULL, NULL, '{"reason": "sample load", "database_role": "postgres"}', NULL, NULL, 'success', '01a2aa23-3358-78c2-9d3a-2bb479f8d631', 26, 'trigger', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-3360-765d-94f7-779447408c1a', '2026-12-24 22:19:23.360579+00', 'delete', 'clerk', NULL, 'Note', '1', '{"id":{"old":1,"new":null},"customer":{"old":1,"new":null},"text":{"old":"Comes back","new":null}}', NULL, NULL, NULL, 'success', 'undone', 27, 'trigger', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-3362-7712-b53b-3a7b0553c0c6', '2026-12-24 22:19:23.362776+00', 'delete', 'clerk', NULL, 'Note', '2', '{"id":{"old":2,"new":null},"customer":{"old":1,"new":null},"text":{"old":"Stays deleted","new":null}}', NULL, NULL, NULL, 'success', 'not-undone', 28, 'trigger', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-3386-77b6-93bd-a6abacb154c5', '2026-12-24 22:19:23.399386+00', 'create', '7', NULL, 'Note', '1', '{"id":{"old":null,"new":1},"customer":{"old":null,"new":1},"text":{"old":null,"new":"Comes back"}}', '{"undoes_request":"undone","reason":"a mistake"}', NULL, NULL, 'success', 'undoing', 29, 'trigger', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-338a-7c42-8425-868391a613d6', '2026-12-24 22:19:23.402778+00', 'audit.undo', '7', NULL, 'AuditLog', 'undone', NULL, '{"undoes_request":"undone","reason":"a mistake","rows":1}', NULL, NULL, 'success', 'undoing', 30, 'undo', NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-33b8-74ea-baa4-812f0dccce58', '2026-12-24 22:19:23.448317+00', 'audit.purge', NULL, NULL, 'AuditLog', NULL, NULL, '{"before":"2025-08-01T00:00:00+00:00","action":null,"model_name":null,"matched":1,"tenant_id":"2"}', NULL, NULL, 'success', NULL, 31, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-33f5-7dd9-93c7-95365970b9e7', '2026-12-24 22:19:23.50988+00', 'audit.erase', NULL, NULL, 'AuditLog', NULL, NULL, '{"of":"actor","matched":1}', NULL, NULL, 'success', NULL, 32, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('erased-actor', '2025-04-05 14:30:00+00', 'login', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'success', NULL, 7, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-333a-7aa2-8785-36a4e0d78010', '2026-12-24 22:19:23.322531+00', 'create', '7', 'support@example.com', 'Customer', '2', NULL, NULL, NULL, NULL, 'success', '01a2aa23-3324-7fb7-982e-95945e930e04', 16, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-3470-7b12-a6d9-b8c382aeef86', '2026-12-24 22:19:23.632702+00', 'audit.key_retired', NULL, NULL, 'AuditLog', NULL, NULL, '{"retired":"first+a06823ee+AVEOhkBzsd0W9/QLi4Avafm8U+GioSUqFJKnwYgGOBMA+retired+32+6295484bc9914c00cb5f08612a2bc9fee214e7d6c0fb030fda90e061defb2baa"}', NULL, NULL, 'success', NULL, 33, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-34a0-7101-8800-f1ee53a1f106', '2026-12-24 22:19:23.680076+00', 'audit.purge', NULL, NULL, 'AuditLog', NULL, NULL, '{"before":"2025-02-01T00:00:00+00:00","action":null,"model_name":null,"matched":2}', NULL, NULL, 'success', NULL, 34, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-3503-7cf6-b15e-18415097999d', '2026-12-24 22:19:23.77983+00', 'audit.erase', NULL, NULL, 'AuditLog', NULL, NULL, '{"of":"record","model_name":"Customer","record_id":2,"matched":1}', NULL, NULL, 'success', NULL, 35, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-359d-7050-aa73-0c2fddca7c09', '2026-12-24 22:19:23.933033+00', 'export', NULL, NULL, 'AuditLog', NULL, NULL, '{"source":"command line","os_user":"root","format":"proof","filters":{}}', NULL, NULL, 'success', '01a2aa23-356d-73d7-a945-790d9475d6dd', 36, NULL, NULL);
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('01a2aa23-35d8-7932-b270-aee9f3426e53', '2026-12-24 22:19:23.996849+00', 'update', NULL, NULL, 'Customer', '1', '{"name":{"old":"Kept","new":"Renamed"}}', '{"source" : "outside", "database_role" : "postgres"}', NULL, NULL, 'success', NULL, 37, 'trigger', '1');
INSERT INTO public.admin_audit_log OVERRIDING SYSTEM VALUE VALUES ('unsealed', '2026-12-24 22:19:24.003648+00', 'login', '7', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'success', NULL, 38, NULL, NULL);


INSERT INTO public.admin_audit_receipt VALUES ('01a2aa23-3420-737d-ba2d-04c41723d9ae', 'litestar-audit receipt v1
log litestar-audit/347a6f8d-0289-42c6-8976-b9322bda45e5
tree 32 7Rq+kVf9mveHLD3qlDmIN1Dx3uxhc8TTRIHxJJx9Z+o=
recorded-as 01a2aa23-33f5-7dd9-93c7-95365970b9e7
removed actor 7-7
removed metadata 7-7

— test-only 9xzPSzYY9yjeNzjS4yIpSwdVe4CDZ4lNwBwqh55fqGdLRDHtatqDfbreLHGA/QmuRuZvvTGIkAugnImfmuGNI2FgRAk=
');
INSERT INTO public.admin_audit_receipt VALUES ('01a2aa23-33d5-72c1-bbf4-2d2847becb63', 'litestar-audit receipt v1
log litestar-audit/347a6f8d-0289-42c6-8976-b9322bda45e5
tree 31 U7QOYWLDE4wC95EDeghPe75tiZ4Q2SrgYgn6f6kYryk=
recorded-as 01a2aa23-33b8-74ea-baa4-812f0dccce58
removed entry 12-12

— test-only 9xzPS8OLZrZGXLDJmtPjDFyppCFMjulHAIf5IwlEZgtM4eHLXmZvAMNWwn1ZodQdkzQ987oDbMugo5SX2WpsOPxioQE=
');
INSERT INTO public.admin_audit_receipt VALUES ('01a2aa23-34e5-7612-ad8f-b4a4de943348', 'litestar-audit receipt v1
log litestar-audit/347a6f8d-0289-42c6-8976-b9322bda45e5
tree 34 aNQsVqHxM7iD1VtsJnf+TrONPJGa8dKzjvc7gUEoD3M=
recorded-as 01a2aa23-34a0-7101-8800-f1ee53a1f106
removed entry 4-5

— test-only 9xzPS22utkfKWhk9DX5YMuSwXy+uCtuVCwZ7vUzhbD9ONwztZBvdIYBf7nScweTcJZI1b6vReQY+/fF9RVvL7wSfPwU=
');
INSERT INTO public.admin_audit_receipt VALUES ('01a2aa23-3527-7895-9b99-183bf76d3f5d', 'litestar-audit receipt v1
log litestar-audit/347a6f8d-0289-42c6-8976-b9322bda45e5
tree 35 PjUHD9NGJkIcMCe+3/7uYcNWLiwevx3KnibEfA1nwrY=
recorded-as 01a2aa23-3503-7cf6-b15e-18415097999d
removed changes 16-16
removed metadata 16-16

— test-only 9xzPS5g/iteM8hi1L7z4hQtB8mAE/8plh+3AUxfTke96P9WLPy+P2XOKLBPkP8pMX4Q+cC2c2+9PlAiLlJupEzkc8Qc=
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


INSERT INTO public.admin_audit_seal VALUES (1, '01a2aa23-32ed-7214-9309-83a076b99159', '\xa3d5707a8cc35cf8acf80b436c5edf19f704906886347e371c91a95e3d07e48d', NULL, NULL, '\x7d916f55393586ac84e8ecb1870e6e68', NULL);
INSERT INTO public.admin_audit_seal VALUES (2, '01a2aa23-3309-7b88-8707-c3bb34119321', '\x8a56aa9c4d403a842a22938645064b7b750bf44ae1f164ed4e4d89de84289b32', NULL, NULL, '\x5b3585dde4687036546923ee60e1f193', NULL);
INSERT INTO public.admin_audit_seal VALUES (3, '01a2aa23-3319-7fe3-b91c-fcd39020853a', '\x00b0ea4e6bea6ed19ec054b7079aca7669cfa65438d8684ec44ed32d483183a8', NULL, NULL, '\x53bfa84a51a362790b0b08d6148ef3fc', NULL);
INSERT INTO public.admin_audit_seal VALUES (6, 'old', '\x05f316213f152decf77866324e5e126db9ad2d5926a6f2ac780633555332e0bf', '\x4ba92d6e69185f7a70a9d24f1c76b56a', NULL, '\x4caf21eeff1578c1fb6368897ae4e4ee', NULL);
INSERT INTO public.admin_audit_seal VALUES (8, 'custom', '\x6c87f57368a3e75502264758196ad3a84497565951e8f06f840e798b6ea9108d', '\xe7028a7b7def2dd26fe832e4587ae746', '\x9ed5f031ffd2f8b03b4da208c8db2118', NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (9, 'denied', '\x0ac3a87fa0fab65c0089af3960a454fb9c9024f7f3beae812c959268d387b3f7', NULL, NULL, '\x0cb5a4d623b42b9764a95bf9b09de57b', NULL);
INSERT INTO public.admin_audit_seal VALUES (10, 'bare', '\x8f7b19948bfc8b042fd0b463e72fd87a2c39c6ac4b4aca87374d11d22058c29a', NULL, NULL, NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (11, 'of-1', '\x2c7a2df9c6a0b062f9224c4fdda5561fd5a48d7dfa60ceccb0992dd0e7e8b9e7', NULL, NULL, NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (13, '01a2aa23-332b-7c33-879a-09d24ad678ec', '\x7450f84dde746725095ffdc2350ba20a0b645209bfe603a3917fd629d73bb345', '\x33be021d01a5ae078b43ae559ece979a', '\x007312cf9b306ccdf04f273ebed76fcb', '\x69a4c4a422aa73f09d9e1274118777a5', NULL);
INSERT INTO public.admin_audit_seal VALUES (14, '01a2aa23-332f-78d3-9317-942c01936115', '\xf0c1e6967bd1e85e94bebca8673103710e9aac24f58d535acc1b694f60d45f0e', '\xd0b363761eccb8b60c22057724415bbd', '\x95cd5abc3783be8358b3fcd17a946542', '\x0732c28d9232957236f8ea3c0bf3307c', NULL);
INSERT INTO public.admin_audit_seal VALUES (15, '01a2aa23-3334-70fa-911a-a35bec74b0a1', '\x51169ed39149767b8069e2cddb1dd83620b5bedc101cc42ec732c9afc5fb0142', '\x391d594ec88ad4ab3327002bbbd2dfa3', '\x40fe299cea56764b4ec9d7a80231c736', '\xd48cb14b2ac4aabe48aded0bddc45f5f', NULL);
INSERT INTO public.admin_audit_seal VALUES (17, '01a2aa23-333d-7b35-90ab-d68fe43ac1a5', '\xb285c065eca81e82495ed23d64bc9c5757f39a68e25d09aff4a40317efc61616', '\x3c070c2c1ca063ea55cd503cb59f31cf', '\xe62650786ea4b3fc907c293302caa382', '\x7a19416407fc8c50ce0b4bffd63b7845', NULL);
INSERT INTO public.admin_audit_seal VALUES (18, '01a2aa23-333f-7840-b612-2556f46bf568', '\x81e4505cbb1ccf5a508157e5cf35762e32b8ae77d56a7871445b1927c65a8d14', '\xf865eca85ab73b717166b3dc5890a375', '\x9940d90f06312eba921ece54a80abb1f', '\x50f05c685fe1506bbbdac19d0bf6f134', NULL);
INSERT INTO public.admin_audit_seal VALUES (19, '01a2aa23-3343-7e98-9b3d-1cf92bce21f4', '\x294a07f603eeb9c530659755b7f49d94e5c920258b46ba041f07465424e8e36b', '\x5c28a649e8ba234116c0c9353313609c', '\xc8475036eb3dc94f6e5d59ee78fdf657', '\xddc793343ef8319d15cf29846ab804eb', NULL);
INSERT INTO public.admin_audit_seal VALUES (20, '01a2aa23-3346-7d61-a0c2-2fc13dd548f6', '\xeac74cb768ce0ab1e3c991270c1adc01462a4b971dac522eec313cd4d1699ea4', '\xa5b3afa5cb49111942c899525d28ef39', '\x068d8b8770a0f9b0e721212e1ea63efd', '\xb7ddd2e992be7ae3b202aecee9f21086', NULL);
INSERT INTO public.admin_audit_seal VALUES (21, '01a2aa23-3349-7607-a826-016955aa19c2', '\x33d44956465bea205d48c38dc899039d75537ca3acdc1e3fba55a1dd9a9df928', '\xac4820e2ffd65fce7f7d9593f4ecb59d', '\x224fb3ea1443de211ffc4a52631bb0d0', '\xbf5287dacd9a1ec4fc061dda78e84857', NULL);
INSERT INTO public.admin_audit_seal VALUES (22, '01a2aa23-334e-7ea0-a6c4-121ff5f4c330', '\xc88f42bf39962c24e691f37abec9e9c4f6e0565072174cd49ff8eed4a7bede05', '\x9d1f4f107e241ae1a38aee01349a1381', '\x7af7ec94252d86d5a64baea6492e693f', '\xae627efecb4553e0b94c1c94b6454cae', NULL);
INSERT INTO public.admin_audit_seal VALUES (23, '01a2aa23-334e-7ea0-a6c4-521ff5f4c32f', '\xd12aa20aac417cf52a26317f12f99188853d8d74ab1fdb36acce0907539214f6', NULL, NULL, NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (24, '01a2aa23-334e-7ea0-a6c4-521ff5f4c330', '\xffdf0e77764d03bbccfb1d4a656b863dfeefdb27afcfb90f5395d08561bd4f8f', NULL, NULL, NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (25, '01a2aa23-3354-72cc-b1e7-0d461355ef35', '\xc3083871dcc39988fd8cbb45fc5ec7d9ade76717c10b3554c0dbb8cf5eaea67e', '\x1860fa73f541e99e7f392eb73e56b863', '\xf8e5eb8b62e114d2fe0ca5b04ea4b677', '\xdea0b6bb0b22f84d9b5903d3ccc36141', NULL);
INSERT INTO public.admin_audit_seal VALUES (26, '01a2aa23-335b-78b9-a8b0-510c155511c5', '\xcfc85cbdb1eed6cc8a3116c612b828f7613d8a79842f98311bc46a5de1fb0c4b', NULL, NULL, '\xdb63a4a0ee3e961e3c7dd8069e86c2c0', NULL);
INSERT INTO public.admin_audit_seal VALUES (27, '01a2aa23-3360-765d-94f7-779447408c1a', '\x1624677859a23b750c9942c3e33fb2e0d64bd4b45f674a26852f76f939469a05', '\x0a245086a5d64030e0235e32234da872', '\x45e3ab1988705f80d21b5eabf416a060', NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (28, '01a2aa23-3362-7712-b53b-3a7b0553c0c6', '\x081b0af7e49e094afd257f581b28b4c992c98ed29c469cbd3c907db14eab9acb', '\x3dbe07cadb25ab26467f2a19c626c9d2', '\x68e32ac0f108b281b437bfa59779c72a', NULL, NULL);
INSERT INTO public.admin_audit_seal VALUES (29, '01a2aa23-3386-77b6-93bd-a6abacb154c5', '\x702a5ab8e6d5a0297ca74d54ec4178bbb82dd27f624f461d6c4395cac5ad092f', '\x117175873431e09b2607e0d3ac9dc292', '\xf7b9b204737ffa686e7d363fbdcda34a', '\x4c9e01215566f49d6b2a412b15e46636', NULL);
INSERT INTO public.admin_audit_seal VALUES (30, '01a2aa23-338a-7c42-8425-868391a613d6', '\x1d31cd675b2f3e7ae896efa78edae5af1295c6def2ae3ec168c49df8d112b287', '\x3166476f5f26ac1f62ae32f1892864a1', NULL, '\xf76c70535b88070744c3ee315e701a84', NULL);
INSERT INTO public.admin_audit_seal VALUES (31, '01a2aa23-33b8-74ea-baa4-812f0dccce58', '\x166096399815f86bdb8f07003577096fca41cbaf860f4e033b070dbcc4e07626', NULL, NULL, '\x19fa1a1e962d1178e0fa4bfb26557e57', NULL);
INSERT INTO public.admin_audit_seal VALUES (12, NULL, '\x08e8e97505e99b9d4a27255b981659b150ffd7906692253b3f13c56d69b94761', NULL, NULL, NULL, '01a2aa23-33d5-72c1-bbf4-2d2847becb63');
INSERT INTO public.admin_audit_seal VALUES (32, '01a2aa23-33f5-7dd9-93c7-95365970b9e7', '\x15d523a698ba3908b78fa56db13fbfd8679187f24c79af2a5c58bcecc2882b8d', NULL, NULL, '\x74658b045400a2034c4bf660e0c01831', NULL);
INSERT INTO public.admin_audit_seal VALUES (7, 'erased-actor', '\x1b4565e0b109974fccc7c56b3b28f1495076bfe9e4ffc13cb18a6e86d72b1715', '\x6162b63bd5267973292d9943f240a1f33c7940ff5bad207dd07b413994ba4f26', NULL, '\xc2ad6e5d21fc663e47b40f07ea9c146cb06584c6ff65d0827cda6d195662f9a7', '01a2aa23-3420-737d-ba2d-04c41723d9ae');
INSERT INTO public.admin_audit_seal VALUES (33, '01a2aa23-3470-7b12-a6d9-b8c382aeef86', '\x7cddde6bd103a6e9bc7eed3168924709b2124db59d30ad62a9b59d284ccb52f3', NULL, NULL, '\x9b4a6d654de288d7ea310f16dd74171f', NULL);
INSERT INTO public.admin_audit_seal VALUES (34, '01a2aa23-34a0-7101-8800-f1ee53a1f106', '\x4cea95504cb28b41e40b7fbacd4ad30758a348316c627b6dc9f6e72bc5e13cd7', NULL, NULL, '\x1d06f8a1c18a3b21c048f9692b745ee2', NULL);
INSERT INTO public.admin_audit_seal VALUES (4, NULL, '\x1c825b7d018da92bdb3635d8b011b83825c7c8fd413c934f1a012e8213eaa045', NULL, NULL, NULL, '01a2aa23-34e5-7612-ad8f-b4a4de943348');
INSERT INTO public.admin_audit_seal VALUES (5, NULL, '\xcd8bd8e84c05a2ad4b3df6d74bfde56cebae531dff24c8f8bf4970df0baa06a7', NULL, NULL, NULL, '01a2aa23-34e5-7612-ad8f-b4a4de943348');
INSERT INTO public.admin_audit_seal VALUES (35, '01a2aa23-3503-7cf6-b15e-18415097999d', '\xabd6492623b4229062f4be86570f5d2124ed6766d3429e04dd3abfa9f75c1ed5', NULL, NULL, '\x0a121e870e1230c12d70518ff4d8707c', NULL);
INSERT INTO public.admin_audit_seal VALUES (16, '01a2aa23-333a-7aa2-8785-36a4e0d78010', '\x4edba8097c3c18a48c486c79aaefe4aa22e6802a4d7d5427b98d9658ae778785', '\xc2b7d0a6cec95787ecd90ba36f6be9a1', '\x040f56118a2f2372c2eb45fe0b67f68b62f82de685ff135bc8614ccf9c7efa52', '\x1fd835df9e088c16e3c9f844d192604ee2ba047c296f75b0efd38d0377abd56f', '01a2aa23-3527-7895-9b99-183bf76d3f5d');
INSERT INTO public.admin_audit_seal VALUES (36, '01a2aa23-359d-7050-aa73-0c2fddca7c09', '\x832bd0b2d2d893c9c11a3336033573875ac3d664b2fc0192a121dd9b21c3aab6', NULL, NULL, '\xd88e145f24e106a0fc90b49e3b6b7419', NULL);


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


INSERT INTO public.migration VALUES (1, '2026-12-21T00:00:00:000000', 'audit', '2026-12-24 22:19:23.114444');
INSERT INTO public.migration VALUES (2, '2026-12-22T00:00:00:000000', 'audit', '2026-12-24 22:19:23.142302');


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


CREATE TRIGGER admin_audit_delete AFTER DELETE ON public.customer REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_7e5950c72a400601();


CREATE TRIGGER admin_audit_delete AFTER DELETE ON public.note REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_eba259a257315696();


CREATE TRIGGER admin_audit_delete AFTER DELETE ON public.shop REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_c46e4539b418a75e();


CREATE TRIGGER admin_audit_delete_time AFTER DELETE ON public.customer FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_bf3763383aaf_DELETE'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_delete_time AFTER DELETE ON public.note FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_d8da2c49df39_DELETE'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_delete_time AFTER DELETE ON public.shop FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_d00aae6b7fbf_DELETE'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_insert AFTER INSERT ON public.customer REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_7e5950c72a400601();


CREATE TRIGGER admin_audit_insert AFTER INSERT ON public.note REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_eba259a257315696();


CREATE TRIGGER admin_audit_insert AFTER INSERT ON public.shop REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_c46e4539b418a75e();


CREATE TRIGGER admin_audit_insert_time AFTER INSERT ON public.customer FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_bf3763383aaf_INSERT'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_insert_time AFTER INSERT ON public.note FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_d8da2c49df39_INSERT'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_insert_time AFTER INSERT ON public.shop FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_d00aae6b7fbf_INSERT'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_truncate AFTER TRUNCATE ON public.customer FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_7e5950c72a400601();


CREATE TRIGGER admin_audit_truncate AFTER TRUNCATE ON public.note FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_eba259a257315696();


CREATE TRIGGER admin_audit_truncate AFTER TRUNCATE ON public.shop FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_c46e4539b418a75e();


CREATE TRIGGER admin_audit_update AFTER UPDATE ON public.customer REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_7e5950c72a400601();


CREATE TRIGGER admin_audit_update AFTER UPDATE ON public.note REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_eba259a257315696();


CREATE TRIGGER admin_audit_update AFTER UPDATE ON public.shop REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_c46e4539b418a75e();


CREATE TRIGGER admin_audit_update_time AFTER UPDATE ON public.customer FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_bf3763383aaf_UPDATE'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_update_time AFTER UPDATE ON public.note FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_d8da2c49df39_UPDATE'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


CREATE TRIGGER admin_audit_update_time AFTER UPDATE ON public.shop FOR EACH STATEMENT WHEN (public.admin_audit_note_time('litestar_audit.written_d00aae6b7fbf_UPDATE'::text)) EXECUTE FUNCTION public.admin_audit_never_called();


ALTER TABLE ONLY public.customer
    ADD CONSTRAINT customer_shop_fkey FOREIGN KEY (shop) REFERENCES public.shop(id);


ALTER TABLE ONLY public.note
    ADD CONSTRAINT note_customer_fkey FOREIGN KEY (customer) REFERENCES public.customer(id) ON DELETE CASCADE;


REVOKE ALL ON FUNCTION public.admin_audit_track_7e5950c72a400601() FROM PUBLIC;


REVOKE ALL ON FUNCTION public.admin_audit_track_c46e4539b418a75e() FROM PUBLIC;


REVOKE ALL ON FUNCTION public.admin_audit_track_eba259a257315696() FROM PUBLIC;


GRANT SELECT ON SEQUENCE public.admin_audit_log_seq_seq TO PUBLIC;
