BEGIN;
SET LOCAL lock_timeout = '10s';
CREATE OR REPLACE FUNCTION public.admin_audit_spell(value text) RETURNS text LANGUAGE plpgsql STABLE AS $body$BEGIN RETURN coalesce(to_json(CASE WHEN length(value) > 65536 THEN substr(value, 1, 65500) || '…[cut from ' || (length(value)) || ' characters]' ELSE value END)::text, 'null'); END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_spell(value timestamp) RETURNS text LANGUAGE plpgsql STABLE AS $body$BEGIN RETURN coalesce('"' || replace(to_char(value, 'YYYY-MM-DD"T"HH24:MI:SS.US'), '.000000', '') || '"', to_json(value)::text, 'null'); END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_spell(value timestamptz) RETURNS text LANGUAGE plpgsql STABLE AS $body$BEGIN RETURN coalesce('"' || replace(to_char(value AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US'), '.000000', '') || '+00:00"', to_json(value)::text, 'null'); END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_spell(value time) RETURNS text LANGUAGE plpgsql STABLE AS $body$BEGIN RETURN coalesce('"' || replace(to_char(value, 'HH24:MI:SS.US'), '.000000', '') || '"', to_json(value)::text, 'null'); END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_spell(value interval) RETURNS text LANGUAGE plpgsql STABLE AS $body$BEGIN RETURN coalesce(to_json('PT' || trim_scale(extract(epoch FROM value)::numeric) || 'S')::text, 'null'); END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_spell(value bytea) RETURNS text LANGUAGE plpgsql STABLE AS $body$BEGIN RETURN coalesce(to_json(CASE WHEN 2 + 2 * length(value)::bigint > 65536 THEN substr(chr(92) || 'x' || encode(substr(value, 1, 65536), 'hex'), 1, 65500) || '…[cut from ' || (2 + 2 * length(value)::bigint) || ' characters]' ELSE chr(92) || 'x' || encode(substr(value, 1, 65536), 'hex') END)::text, 'null'); END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_key(value text) RETURNS text LANGUAGE plpgsql STABLE AS $body$BEGIN RETURN CASE WHEN length(value) > 255 THEN substr(value, 1, 219) || '…[cut from ' || (length(value)) || ' characters]' ELSE value END; END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_elements(value jsonb, element text) RETURNS jsonb LANGUAGE plpgsql STABLE AS $body$
            BEGIN
                IF jsonb_typeof(value) = 'array' THEN
                    RETURN (SELECT coalesce(jsonb_agg(public.admin_audit_elements(item, element)), '[]')
                            FROM jsonb_array_elements(value) AS item);
                END IF;
                RETURN (CASE element WHEN 'timestamp' THEN public.admin_audit_spell((value #>> '{}')::timestamp) WHEN 'timestamptz' THEN public.admin_audit_spell((value #>> '{}')::timestamptz) WHEN 'time' THEN public.admin_audit_spell((value #>> '{}')::time) WHEN 'interval' THEN public.admin_audit_spell((value #>> '{}')::interval) WHEN 'bytea' THEN public.admin_audit_spell((value #>> '{}')::bytea) END)::jsonb;
            END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_mask(document jsonb, added text[], exempt text[]) RETURNS jsonb LANGUAGE plpgsql STABLE AS $body$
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
            END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_mask_text(documents text, added text[], exempt text[]) RETURNS text LANGUAGE plpgsql STABLE AS $body$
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
            END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_json(value text, added text[], exempt text[]) RETURNS text LANGUAGE plpgsql STABLE AS $body$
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
            END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_json_change(earlier text, later text, added text[], exempt text[]) RETURNS text LANGUAGE plpgsql STABLE AS $body$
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
            END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_valid_json(value text) RETURNS text LANGUAGE plpgsql STABLE AS $body$
            BEGIN
                RETURN value::json::text;
            EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
                -- Text that is not JSON cannot be searched for secrets.
                RETURN '"***"';
            END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_xml(value text, added text[], exempt text[]) RETURNS text LANGUAGE plpgsql STABLE AS $body$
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
            END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_differ(earlier text, later text) RETURNS boolean LANGUAGE plpgsql STABLE AS $body$
            BEGIN
                IF earlier IS NOT DISTINCT FROM later THEN
                    RETURN false;
                END IF;
                BEGIN
                    RETURN earlier::jsonb IS DISTINCT FROM later::jsonb;
                EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
                    RETURN true;
                END;
            END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_never_called() RETURNS trigger LANGUAGE plpgsql VOLATILE AS $body$BEGIN RETURN NULL; END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_note_time(setting text) RETURNS boolean LANGUAGE plpgsql VOLATILE AS $body$
        BEGIN
            -- The note before is kept, because a cascade and a nested statement can share a depth.
            setting := setting || pg_trigger_depth()::text;
            RETURN set_config(
                setting, concat((date_part('epoch', clock_timestamp()) * 1000000)::bigint::text, left(current_setting(setting, true), 16)), true) IS NULL;
        END$body$;
GRANT EXECUTE ON FUNCTION public.admin_audit_note_time(setting text) TO PUBLIC;
CREATE OR REPLACE FUNCTION public.admin_audit_noted_time(setting text, cascade_note text) RETURNS timestamptz LANGUAGE plpgsql VOLATILE AS $body$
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
        END$body$;
CREATE OR REPLACE FUNCTION public.admin_audit_track_695606417b2a16f1() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET jit = off SET extra_float_digits = 1
AS $body$
#variable_conflict use_variable
/* plan: {"model":"Invoice","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["shop","shop","log",null,0],["title","title","log",null,0],["total","total","log",2,0],["paid","paid","log",null,0],["due","due","log",null,0],["reference","reference","log",null,0],["scan","scan","log",null,0],["details","details","log",null,0],["iban","iban","mask",null,0],["views","views","skip",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":["details"],"identities":{"id":[1,1,"integer"],"shop":[2,2,"integer"],"title":[3,3,"character varying"],"total":[4,4,"numeric(8,2)"],"paid":[5,5,"boolean"],"due":[6,6,"timestamp with time zone"],"reference":[7,7,"uuid"],"scan":[8,8,"bytea"],"details":[9,9,"jsonb"],"iban":[10,10,"character varying"],"views":[11,11,"integer"]},"tenant":{"column":"shop","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"invoice","foreign_keys":[{"columns":["shop"],"schema":null,"table":"shop","target_columns":["id"],"on_delete":"CASCADE"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
DECLARE
    -- Actor id, email, address, user agent, request id, metadata and tenant.
    who text[] := nullif(current_setting('litestar_audit.context', true), '')::text[];
    -- The ids are version 7 UUIDs that count up from a random start.
    noise text := gen_random_uuid();
    clock text := lpad(to_hex((date_part('epoch', clock_timestamp()) * 1000)::bigint), 12, '0');
    id_start text := left(clock, 8) || '-' || right(clock, 4) || '-7' || substr(noise, 16, 9);
    id_count bigint := ('x' || right(noise, 12))::bit(48)::bigint / 2;
    note_setting text := 'litestar_audit.written_b832002da297_' || TG_OP;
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
        IF NOT EXISTS (SELECT FROM new_rows OFFSET 1) AND ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 shop integer', '3 title character varying', '4 total numeric', '5 paid boolean', '6 due timestamp with time zone', '7 reference uuid', '8 scan bytea', '9 details jsonb', '10 iban character varying', '11 views integer']::text[] THEN
            IF TG_OP = 'INSERT' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || right(noise, 12), coalesce(noted_time, clock_timestamp()),
                'create', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Invoice', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT ((n."id")::text COLLATE "C")::text AS record_id, (array_to_string(ARRAY[concat(',"id":{"old":', 'null', ',"new":', coalesce(to_json(n."id")::text, 'null'), '}'),
                    concat(',"shop":{"old":', 'null', ',"new":', coalesce(to_json(n."shop")::text, 'null'), '}'),
                    concat(',"title":{"old":', 'null', ',"new":', public.admin_audit_spell(n."title"::text), '}'),
                    concat(',"total":{"old":', 'null', ',"new":', public.admin_audit_spell(n."total"::text), '}'),
                    concat(',"paid":{"old":', 'null', ',"new":', coalesce(to_json(n."paid")::text, 'null'), '}'),
                    concat(',"due":{"old":', 'null', ',"new":', public.admin_audit_spell(n."due"), '}'),
                    concat(',"reference":{"old":', 'null', ',"new":', coalesce(to_json(n."reference")::text, 'null'), '}'),
                    concat(',"scan":{"old":', 'null', ',"new":', public.admin_audit_spell(n."scan"), '}'),
                    concat(',"details":{"old":', 'null', ',"new":', public.admin_audit_json(n."details"::text, ARRAY[]::text[], ARRAY[]::text[]), '}'),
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
                'Invoice', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT ((n."id")::text COLLATE "C")::text AS record_id, (array_to_string(ARRAY[CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', coalesce(to_json(n."id")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."shop" IS DISTINCT FROM n."shop" THEN concat(',"shop":{"old":', coalesce(to_json(o."shop")::text, 'null'), ',"new":', coalesce(to_json(n."shop")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."title"::text COLLATE "C" IS DISTINCT FROM n."title"::text THEN concat(',"title":{"old":', public.admin_audit_spell(o."title"::text), ',"new":', public.admin_audit_spell(n."title"::text), '}') ELSE '' END,
                    CASE WHEN o."total" IS DISTINCT FROM n."total" THEN concat(',"total":{"old":', public.admin_audit_spell(o."total"::text), ',"new":', public.admin_audit_spell(n."total"::text), '}') ELSE '' END,
                    CASE WHEN o."paid" IS DISTINCT FROM n."paid" THEN concat(',"paid":{"old":', coalesce(to_json(o."paid")::text, 'null'), ',"new":', coalesce(to_json(n."paid")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."due" IS DISTINCT FROM n."due" THEN concat(',"due":{"old":', public.admin_audit_spell(o."due"), ',"new":', public.admin_audit_spell(n."due"), '}') ELSE '' END,
                    CASE WHEN o."reference" IS DISTINCT FROM n."reference" THEN concat(',"reference":{"old":', coalesce(to_json(o."reference")::text, 'null'), ',"new":', coalesce(to_json(n."reference")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."scan" IS DISTINCT FROM n."scan" THEN concat(',"scan":{"old":', public.admin_audit_spell(o."scan"), ',"new":', public.admin_audit_spell(n."scan"), '}') ELSE '' END,
                    CASE WHEN o."details" IS DISTINCT FROM n."details" THEN ',"details":' || public.admin_audit_json_change(o."details"::text, n."details"::text, ARRAY[]::text[], ARRAY[]::text[]) ELSE '' END,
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
                'Invoice', 'success', 'trigger', NULL,
                who[1], who[2], who[3], who[4], who[5];
    ELSIF coalesce(substr(who[6], 1, 22), '') = '{"audit.paused": true,' THEN
        DECLARE
            id_end text := left(md5(ROW(pg_current_xact_id(), TG_RELID, who[1], who[2], who[6])::text), 12);
            paused_at timestamptz := (
                SELECT max(l.timestamp) FROM public.admin_audit_log AS l
                WHERE l.action = 'audit.tracking_paused' AND l.model_name = 'Invoice' AND l.timestamp >= now()
                  AND right(l.id, 12) = id_end);
        BEGIN
            IF TG_OP = 'DELETE' THEN
                PERFORM FROM old_rows LIMIT 1;
            ELSE
                PERFORM FROM new_rows LIMIT 1;
            END IF;
            -- An entry since the pause's would be taken for the row's last, so the pause is logged again.
            IF FOUND AND paused_at IS NOT NULL
                AND NOT EXISTS (SELECT FROM public.admin_audit_log AS l WHERE l.model_name = 'Invoice' AND l.timestamp > paused_at AND l.action = 'bulk_delete')
            THEN
                PERFORM FROM public.admin_audit_log AS l WHERE l.model_name = 'Invoice' AND l.timestamp > paused_at AND l.action IN ('create', 'update', 'delete', 'key_change') LIMIT 1;
                IF FOUND AND ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 shop integer', '3 title character varying', '4 total numeric', '5 paid boolean', '6 due timestamp with time zone', '7 reference uuid', '8 scan bytea', '9 details jsonb', '10 iban character varying', '11 views integer']::text[] THEN
                    IF TG_OP <> 'INSERT' THEN
                        PERFORM FROM old_rows AS o, public.admin_audit_log AS l WHERE l.model_name = 'Invoice' AND l.timestamp > paused_at AND l.record_id = (o."id")::text COLLATE "C" LIMIT 1;
                    END IF;
                    IF TG_OP = 'INSERT' OR (TG_OP = 'UPDATE' AND NOT FOUND) THEN
                        PERFORM FROM new_rows AS n, public.admin_audit_log AS l WHERE l.model_name = 'Invoice' AND l.timestamp > paused_at AND l.record_id = (n."id")::text COLLATE "C" LIMIT 1;
                    END IF;
                END IF;
            END IF;
            IF FOUND THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || id_end, clock_timestamp(), 'audit.tracking_paused',
                (coalesce(('{' || substr(who[6], 23)), '{}')::jsonb || jsonb_build_object('database_role', session_user))::json,
                'Invoice', 'success', 'trigger', NULL,
                who[1], who[2], who[3], who[4], who[5];
            END IF;
        END;
    ELSIF ARRAY(SELECT attnum || ' ' || attname || ' ' || atttypid::regtype FROM pg_attribute WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped AND attgenerated <> 'v' ORDER BY attnum) = ARRAY['1 id integer', '2 shop integer', '3 title character varying', '4 total numeric', '5 paid boolean', '6 due timestamp with time zone', '7 reference uuid', '8 scan bytea', '9 details jsonb', '10 iban character varying', '11 views integer']::text[] THEN
        IF TG_OP = 'INSERT' THEN
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT id_start || lpad(to_hex(id_count + admin_audit_n), 12, '0'), coalesce(noted_time, clock_timestamp()),
                'create', record_id,
                ('{' || right(changes, -1) || '}')::json,
                who[6]::json,
                'Invoice', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT admin_audit_n, ((n."id")::text COLLATE "C")::text AS record_id, nullif((n."shop")::text COLLATE "C", '') AS tenant,
                    (array_to_string(ARRAY[concat(',"id":{"old":', 'null', ',"new":', coalesce(to_json(n."id")::text, 'null'), '}'),
                    concat(',"shop":{"old":', 'null', ',"new":', coalesce(to_json(n."shop")::text, 'null'), '}'),
                    concat(',"title":{"old":', 'null', ',"new":', public.admin_audit_spell(n."title"::text), '}'),
                    concat(',"total":{"old":', 'null', ',"new":', public.admin_audit_spell(n."total"::text), '}'),
                    concat(',"paid":{"old":', 'null', ',"new":', coalesce(to_json(n."paid")::text, 'null'), '}'),
                    concat(',"due":{"old":', 'null', ',"new":', public.admin_audit_spell(n."due"), '}'),
                    concat(',"reference":{"old":', 'null', ',"new":', coalesce(to_json(n."reference")::text, 'null'), '}'),
                    concat(',"scan":{"old":', 'null', ',"new":', public.admin_audit_spell(n."scan"), '}'),
                    concat(',"details":{"old":', 'null', ',"new":', public.admin_audit_json(n."details"::text, ARRAY[]::text[], ARRAY[]::text[]), '}'),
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
                'Invoice', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT admin_audit_n, ((o."id")::text COLLATE "C")::text AS record_id, nullif((o."shop")::text COLLATE "C", '') AS tenant,
                    (array_to_string(ARRAY[concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', 'null', '}'),
                    concat(',"shop":{"old":', coalesce(to_json(o."shop")::text, 'null'), ',"new":', 'null', '}'),
                    concat(',"title":{"old":', public.admin_audit_spell(o."title"::text), ',"new":', 'null', '}'),
                    concat(',"total":{"old":', public.admin_audit_spell(o."total"::text), ',"new":', 'null', '}'),
                    concat(',"paid":{"old":', coalesce(to_json(o."paid")::text, 'null'), ',"new":', 'null', '}'),
                    concat(',"due":{"old":', public.admin_audit_spell(o."due"), ',"new":', 'null', '}'),
                    concat(',"reference":{"old":', coalesce(to_json(o."reference")::text, 'null'), ',"new":', 'null', '}'),
                    concat(',"scan":{"old":', public.admin_audit_spell(o."scan"), ',"new":', 'null', '}'),
                    concat(',"details":{"old":', public.admin_audit_json(o."details"::text, ARRAY[]::text[], ARRAY[]::text[]), ',"new":', 'null', '}'),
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
                'Invoice', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT *, unnest(CASE WHEN old_id IS DISTINCT FROM new_id THEN '{t,f}' ELSE '{f}'::boolean[] END) AS ends
                FROM (
                    SELECT admin_audit_n, (array_to_string(ARRAY[CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', coalesce(to_json(n."id")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."shop" IS DISTINCT FROM n."shop" THEN concat(',"shop":{"old":', coalesce(to_json(o."shop")::text, 'null'), ',"new":', coalesce(to_json(n."shop")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."title"::text COLLATE "C" IS DISTINCT FROM n."title"::text THEN concat(',"title":{"old":', public.admin_audit_spell(o."title"::text), ',"new":', public.admin_audit_spell(n."title"::text), '}') ELSE '' END,
                    CASE WHEN o."total" IS DISTINCT FROM n."total" THEN concat(',"total":{"old":', public.admin_audit_spell(o."total"::text), ',"new":', public.admin_audit_spell(n."total"::text), '}') ELSE '' END,
                    CASE WHEN o."paid" IS DISTINCT FROM n."paid" THEN concat(',"paid":{"old":', coalesce(to_json(o."paid")::text, 'null'), ',"new":', coalesce(to_json(n."paid")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."due" IS DISTINCT FROM n."due" THEN concat(',"due":{"old":', public.admin_audit_spell(o."due"), ',"new":', public.admin_audit_spell(n."due"), '}') ELSE '' END,
                    CASE WHEN o."reference" IS DISTINCT FROM n."reference" THEN concat(',"reference":{"old":', coalesce(to_json(o."reference")::text, 'null'), ',"new":', coalesce(to_json(n."reference")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."scan" IS DISTINCT FROM n."scan" THEN concat(',"scan":{"old":', public.admin_audit_spell(o."scan"), ',"new":', public.admin_audit_spell(n."scan"), '}') ELSE '' END,
                    CASE WHEN o."details" IS DISTINCT FROM n."details" THEN ',"details":' || public.admin_audit_json_change(o."details"::text, n."details"::text, ARRAY[]::text[], ARRAY[]::text[]) ELSE '' END,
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
                'Invoice', 'success', 'trigger', tenant,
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
                          WHERE l.model_name = 'Invoice' AND l.record_id = new_id
                            AND l.timestamp >= statement_timestamp()
                          ORDER BY l.timestamp DESC, l.seq DESC LIMIT 1) AS latest
                    WHERE latest.action = 'delete' AND old_id = new_id)),
                CASE WHEN ends THEN 'key_change' ELSE 'update' END,
                CASE WHEN ends THEN old_id ELSE new_id END,
                CASE WHEN NOT ends THEN ('{' || right(changes, -1) || '}')::json END,
                CASE WHEN old_id IS DISTINCT FROM new_id THEN (coalesce(who[6], '{}')::jsonb || jsonb_build_object(CASE WHEN ends THEN 'new_record_id' ELSE 'old_record_id' END, CASE WHEN ends THEN new_id ELSE old_id END))::json ELSE who[6]::json END,
                'Invoice', 'success', 'trigger', tenant,
                who[1], who[2], who[3], who[4], who[5]
            FROM (
                SELECT *, unnest(CASE WHEN old_id IS DISTINCT FROM new_id THEN '{t,f}' ELSE '{f}'::boolean[] END) AS ends
                FROM (
                    SELECT admin_audit_n, (array_to_string(ARRAY[CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat(',"id":{"old":', coalesce(to_json(o."id")::text, 'null'), ',"new":', coalesce(to_json(n."id")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."shop" IS DISTINCT FROM n."shop" THEN concat(',"shop":{"old":', coalesce(to_json(o."shop")::text, 'null'), ',"new":', coalesce(to_json(n."shop")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."title"::text COLLATE "C" IS DISTINCT FROM n."title"::text THEN concat(',"title":{"old":', public.admin_audit_spell(o."title"::text), ',"new":', public.admin_audit_spell(n."title"::text), '}') ELSE '' END,
                    CASE WHEN o."total" IS DISTINCT FROM n."total" THEN concat(',"total":{"old":', public.admin_audit_spell(o."total"::text), ',"new":', public.admin_audit_spell(n."total"::text), '}') ELSE '' END,
                    CASE WHEN o."paid" IS DISTINCT FROM n."paid" THEN concat(',"paid":{"old":', coalesce(to_json(o."paid")::text, 'null'), ',"new":', coalesce(to_json(n."paid")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."due" IS DISTINCT FROM n."due" THEN concat(',"due":{"old":', public.admin_audit_spell(o."due"), ',"new":', public.admin_audit_spell(n."due"), '}') ELSE '' END,
                    CASE WHEN o."reference" IS DISTINCT FROM n."reference" THEN concat(',"reference":{"old":', coalesce(to_json(o."reference")::text, 'null'), ',"new":', coalesce(to_json(n."reference")::text, 'null'), '}') ELSE '' END,
                    CASE WHEN o."scan" IS DISTINCT FROM n."scan" THEN concat(',"scan":{"old":', public.admin_audit_spell(o."scan"), ',"new":', public.admin_audit_spell(n."scan"), '}') ELSE '' END,
                    CASE WHEN o."details" IS DISTINCT FROM n."details" THEN ',"details":' || public.admin_audit_json_change(o."details"::text, n."details"::text, ARRAY[]::text[], ARRAY[]::text[]) ELSE '' END,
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
                'Invoice', 'success', 'trigger', tenant,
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
                CASE WHEN is_restored THEN ARRAY['1 id integer', '2 shop integer', '3 title character varying', '4 total numeric', '5 paid boolean', '6 due timestamp with time zone', '7 reference uuid', '8 scan bytea', '9 details jsonb', '10 iban character varying', '11 views integer']::text[] ELSE ARRAY['1 id integer', '2 shop integer', '3 title character varying', '4 total numeric', '5 paid boolean', '6 due timestamp with time zone', '7 reference uuid', '8 scan bytea', '9 details jsonb', '10 iban character varying', '11 views integer']::text[] END;
        BEGIN
            EXECUTE format(
                CASE TG_OP WHEN 'INSERT' THEN '
            INSERT INTO public.admin_audit_log ("id", "timestamp", "action", "record_id", "changes", "metadata", "model_name", "outcome", "origin", "tenant_id", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
            SELECT ($2) || lpad(to_hex(($3) + admin_audit_n), 12, ''0''), coalesce(($4), clock_timestamp()),
                ''create'', record_id,
                (''{'' || right(changes, -1) || ''}'')::json,
                ($1)[6]::json,
                ''Invoice'', ''success'', ''trigger'', tenant,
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
                          WHERE l.model_name = ''Invoice'' AND l.record_id = new_id
                            AND l.timestamp >= statement_timestamp()
                          ORDER BY l.timestamp DESC, l.seq DESC LIMIT 1) AS latest
                    WHERE latest.action = ''delete'' AND old_id = new_id)),
                CASE WHEN ends THEN ''key_change'' ELSE ''update'' END,
                CASE WHEN ends THEN old_id ELSE new_id END,
                CASE WHEN NOT ends THEN (''{'' || right(changes, -1) || ''}'')::json END,
                CASE WHEN old_id IS DISTINCT FROM new_id THEN (coalesce(($1)[6], ''{}'')::jsonb || jsonb_build_object(CASE WHEN ends THEN ''new_record_id'' ELSE ''old_record_id'' END, CASE WHEN ends THEN new_id ELSE old_id END))::json ELSE ($1)[6]::json END,
                ''Invoice'', ''success'', ''trigger'', tenant,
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
                ''Invoice'', ''success'', ''trigger'', tenant,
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
                ''Invoice'', ''success'', ''trigger'', tenant,
                ($1)[1], ($1)[2], ($1)[3], ($1)[4], ($1)[5]
            FROM (
                SELECT admin_audit_n, ((%2$s)::text COLLATE "C")::text AS record_id, %4$s AS tenant,
                    (array_to_string(ARRAY[%1$s]::text[], ''''))::text AS changes
                FROM (SELECT row_number() OVER () AS admin_audit_n, * FROM old_rows) AS o
                OFFSET 0
            ) AS written' END,
                (SELECT string_agg(coalesce(
                    (CASE TG_OP WHEN 'INSERT' THEN ARRAY['concat('',"id":{"old":'', ''null'', '',"new":'', coalesce(to_json(n."id")::text, ''null''), ''}'')', 'concat('',"shop":{"old":'', ''null'', '',"new":'', coalesce(to_json(n."shop")::text, ''null''), ''}'')', 'concat('',"title":{"old":'', ''null'', '',"new":'', public.admin_audit_spell(n."title"::text), ''}'')', 'concat('',"total":{"old":'', ''null'', '',"new":'', public.admin_audit_spell(n."total"::text), ''}'')', 'concat('',"paid":{"old":'', ''null'', '',"new":'', coalesce(to_json(n."paid")::text, ''null''), ''}'')', 'concat('',"due":{"old":'', ''null'', '',"new":'', public.admin_audit_spell(n."due"), ''}'')', 'concat('',"reference":{"old":'', ''null'', '',"new":'', coalesce(to_json(n."reference")::text, ''null''), ''}'')', 'concat('',"scan":{"old":'', ''null'', '',"new":'', public.admin_audit_spell(n."scan"), ''}'')', 'concat('',"details":{"old":'', ''null'', '',"new":'', public.admin_audit_json(n."details"::text, ARRAY[]::text[], ARRAY[]::text[]), ''}'')', ''',"iban":{"old":"***","new":"***"}''', '''''']::text[] WHEN 'UPDATE' THEN ARRAY['CASE WHEN o."id" IS DISTINCT FROM n."id" THEN concat('',"id":{"old":'', coalesce(to_json(o."id")::text, ''null''), '',"new":'', coalesce(to_json(n."id")::text, ''null''), ''}'') ELSE '''' END', 'CASE WHEN o."shop" IS DISTINCT FROM n."shop" THEN concat('',"shop":{"old":'', coalesce(to_json(o."shop")::text, ''null''), '',"new":'', coalesce(to_json(n."shop")::text, ''null''), ''}'') ELSE '''' END', 'CASE WHEN o."title"::text COLLATE "C" IS DISTINCT FROM n."title"::text THEN concat('',"title":{"old":'', public.admin_audit_spell(o."title"::text), '',"new":'', public.admin_audit_spell(n."title"::text), ''}'') ELSE '''' END', 'CASE WHEN o."total" IS DISTINCT FROM n."total" THEN concat('',"total":{"old":'', public.admin_audit_spell(o."total"::text), '',"new":'', public.admin_audit_spell(n."total"::text), ''}'') ELSE '''' END', 'CASE WHEN o."paid" IS DISTINCT FROM n."paid" THEN concat('',"paid":{"old":'', coalesce(to_json(o."paid")::text, ''null''), '',"new":'', coalesce(to_json(n."paid")::text, ''null''), ''}'') ELSE '''' END', 'CASE WHEN o."due" IS DISTINCT FROM n."due" THEN concat('',"due":{"old":'', public.admin_audit_spell(o."due"), '',"new":'', public.admin_audit_spell(n."due"), ''}'') ELSE '''' END', 'CASE WHEN o."reference" IS DISTINCT FROM n."reference" THEN concat('',"reference":{"old":'', coalesce(to_json(o."reference")::text, ''null''), '',"new":'', coalesce(to_json(n."reference")::text, ''null''), ''}'') ELSE '''' END', 'CASE WHEN o."scan" IS DISTINCT FROM n."scan" THEN concat('',"scan":{"old":'', public.admin_audit_spell(o."scan"), '',"new":'', public.admin_audit_spell(n."scan"), ''}'') ELSE '''' END', 'CASE WHEN o."details" IS DISTINCT FROM n."details" THEN '',"details":'' || public.admin_audit_json_change(o."details"::text, n."details"::text, ARRAY[]::text[], ARRAY[]::text[]) ELSE '''' END', 'CASE WHEN o."iban"::text COLLATE "C" IS DISTINCT FROM n."iban"::text THEN '',"iban":{"old":"***","new":"***"}'' ELSE '''' END', '''''']::text[] WHEN 'DELETE' THEN ARRAY['concat('',"id":{"old":'', coalesce(to_json(o."id")::text, ''null''), '',"new":'', ''null'', ''}'')', 'concat('',"shop":{"old":'', coalesce(to_json(o."shop")::text, ''null''), '',"new":'', ''null'', ''}'')', 'concat('',"title":{"old":'', public.admin_audit_spell(o."title"::text), '',"new":'', ''null'', ''}'')', 'concat('',"total":{"old":'', public.admin_audit_spell(o."total"::text), '',"new":'', ''null'', ''}'')', 'concat('',"paid":{"old":'', coalesce(to_json(o."paid")::text, ''null''), '',"new":'', ''null'', ''}'')', 'concat('',"due":{"old":'', public.admin_audit_spell(o."due"), '',"new":'', ''null'', ''}'')', 'concat('',"reference":{"old":'', coalesce(to_json(o."reference")::text, ''null''), '',"new":'', ''null'', ''}'')', 'concat('',"scan":{"old":'', public.admin_audit_spell(o."scan"), '',"new":'', ''null'', ''}'')', 'concat('',"details":{"old":'', public.admin_audit_json(o."details"::text, ARRAY[]::text[], ARRAY[]::text[]), '',"new":'', ''null'', ''}'')', ''',"iban":{"old":"***","new":"***"}''', '''''']::text[] END)[array_position(known, (attnum || ' ' || attname || ' ' || atttypid::regtype) COLLATE "default")],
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
$body$;
REVOKE ALL ON FUNCTION public.admin_audit_track_695606417b2a16f1() FROM PUBLIC;
CREATE OR REPLACE TRIGGER admin_audit_insert AFTER INSERT ON public.invoice REFERENCING NEW TABLE AS new_rows
FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_695606417b2a16f1();
CREATE OR REPLACE TRIGGER admin_audit_delete AFTER DELETE ON public.invoice REFERENCING OLD TABLE AS old_rows
FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_695606417b2a16f1();
CREATE OR REPLACE TRIGGER admin_audit_update AFTER UPDATE ON public.invoice REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_695606417b2a16f1();
CREATE OR REPLACE TRIGGER admin_audit_truncate AFTER TRUNCATE ON public.invoice 
FOR EACH STATEMENT EXECUTE FUNCTION public.admin_audit_track_695606417b2a16f1();
CREATE OR REPLACE TRIGGER admin_audit_insert_time AFTER INSERT ON public.invoice FOR EACH STATEMENT
WHEN (public.admin_audit_note_time('litestar_audit.written_b832002da297_INSERT')) EXECUTE FUNCTION public.admin_audit_never_called();
CREATE OR REPLACE TRIGGER admin_audit_update_time AFTER UPDATE ON public.invoice FOR EACH STATEMENT
WHEN (public.admin_audit_note_time('litestar_audit.written_b832002da297_UPDATE')) EXECUTE FUNCTION public.admin_audit_never_called();
CREATE OR REPLACE TRIGGER admin_audit_delete_time AFTER DELETE ON public.invoice FOR EACH STATEMENT
WHEN (public.admin_audit_note_time('litestar_audit.written_b832002da297_DELETE')) EXECUTE FUNCTION public.admin_audit_never_called();
DO $$
DECLARE unused regprocedure;
BEGIN
    FOR unused IN
        SELECT oid FROM pg_proc p
        WHERE starts_with(proname, 'admin_audit_track_') AND pronamespace = (SELECT relnamespace FROM pg_class WHERE oid = 'admin_audit_log'::regclass)
          AND pg_has_role(proowner, 'USAGE') AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgfoid = p.oid)
    LOOP
        EXECUTE 'DROP FUNCTION ' || unused;
    END LOOP;
END $$;
INSERT INTO admin_audit_log ("id", "timestamp", "action", "model_name", "metadata", "outcome", "request_id", "origin")
VALUES ('random', clock_timestamp(), 'audit.tracking_started', 'Invoice', '{"source":"command line","os_user":"operator","table":"public.invoice","recorded":["id","shop","title","total","paid","due","reference","scan","details"],"masked":["iban"],"ignored":["views"],"tenant":"shop"}', 'success', 'random', '{"types": {"id": "integer", "shop": "integer", "title": "character varying", "total": "numeric(8,2)", "paid": "boolean", "due": "timestamp with time zone", "reference": "uuid", "scan": "bytea", "details": "jsonb", "iban": "character varying", "views": "integer"}, "choices": {}, "former_choices": null}');
COMMIT;

