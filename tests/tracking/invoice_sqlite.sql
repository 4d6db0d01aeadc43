BEGIN;
CREATE TRIGGER admin_audit_track_INSERT_random AFTER INSERT ON "invoice" BEGIN
    /* plan: {"model":"Invoice","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["shop","shop","log",null,0],["title","title","log",null,0],["total","total","log",2,0],["paid","paid","log",null,0],["due","due","log",null,0],["reference","reference","log",null,0],["scan","scan","log",null,0],["details","details","log",null,0],["iban","iban","mask",null,0],["views","views","skip",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":["details"],"identities":{},"tenant":{"column":"shop","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"invoice","foreign_keys":[{"columns":["shop"],"schema":null,"table":"shop","target_columns":["id"],"on_delete":"CASCADE"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
    INSERT INTO admin_audit_log ("id", "origin", "tenant_id", "timestamp", "action", "model_name", "outcome", "record_id", "changes", "metadata", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655), 'trigger', iif(step = 'audit.tracking_paused', NULL, row_tenant),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        step, 'Invoice', 'success',
        iif(step = 'audit.tracking_paused', NULL, row_id),
        iif(step = 'create', '{' || coalesce(changes, '') || '}', NULL),
        iif(step = 'audit.tracking_paused', ('{' || substr(c.metadata, 23)), iif(c.slot, c.metadata, '{"source":"outside"}')),
        c.actor_id, c.actor_email, c.ip_address, c.user_agent, c.request_id
    FROM (
        SELECT group_concat(field || ':{"old":' || iif(kind = 'mask', '"***"', 'null') || ',"new":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN now IS NULL THEN 'null' WHEN kind = 'boolean' AND typeof(now) IN ('integer', 'real') THEN iif(now, 'true', 'false') WHEN kind = 'decimal2' AND typeof(now) IN ('integer', 'real') THEN json_quote(substr(iif(printf('%.2f', now) + 0 = CAST(now AS TEXT) + 0, printf('%.2f', now), CASE WHEN CAST(now AS TEXT) GLOB '*e-*' THEN rtrim(printf('%.*f', min(14 - substr(CAST(now AS TEXT), instr(CAST(now AS TEXT), 'e') + 1), 340), now), '0')
            WHEN CAST(now AS TEXT) GLOB '*e+*' THEN printf('%.0f', now) ELSE CAST(now AS TEXT) END), 1, 400)) WHEN kind = 'json' AND typeof(now) IN ('text', 'blob') THEN CASE WHEN length(CAST(now AS TEXT)) > 65536 THEN json_quote('…[cut from ' || (length(CAST(now AS TEXT))) || ' characters]')
        WHEN NOT json_valid(CAST(now AS TEXT)) THEN '"***"' ELSE (SELECT iif(secrets IS NULL, json(CAST(now AS TEXT)), (
        WITH RECURSIVE step(document, n) AS (
            SELECT json(CAST(now AS TEXT)), 0
            UNION ALL
            SELECT (SELECT iif(n = 99 OR instr(fullkey, '\"') OR instr(fullkey, '""'),
                               '"***"', json_replace(document, fullkey, '***'))
                    FROM json_tree(document)
                    WHERE key BETWEEN lowest AND highest AND atom IS NOT '***'
                      AND instr(secrets, char(10) || json_quote(key))), n + 1
            FROM step WHERE document NOTNULL)
        SELECT document FROM step WHERE document NOTNULL ORDER BY n DESC))
        FROM (SELECT group_concat(char(10) || json_quote(k.atom)) AS secrets,
                min(k.atom) AS lowest, max(k.atom) AS highest
            FROM (SELECT json_group_array(DISTINCT key) AS keys, replace(replace(replace(replace(lower(json_group_array(DISTINCT key)), '_', ''), '-', ''), '.', ''), ' ', '') AS squashed FROM json_tree(CAST(now AS TEXT)))
                CROSS JOIN json_each('{"accesskey":0,"apikey":0,"authorization":0,"cardnum":0,"ccnum":0,"cookie":0,"credential":0,"creditcard":0,"encryptionkey":0,"mfacode":0,"passcode":0,"passphrase":0,"passwd":0,"password":0,"privatekey":0,"recoverycode":0,"secret":0,"securitycode":0,"sessionid":0,"sessionkey":0,"signingkey":0,"token":0,"cvc":1,"cvv":1,"jwt":1,"otp":1,"pass":1,"pin":1,"pwd":1,"ssn":1,"totp":1}') AS w CROSS JOIN json_each(keys) AS k
            WHERE instr(squashed, w.key) AND k.type = 'text' AND CASE  WHEN ltrim(w.key, lower(k.atom)) <> '' AND NOT instr(k.atom, char(0)) THEN 0
                WHEN w.atom = 0 THEN instr(replace(replace(replace(replace(replace(replace(replace(replace(lower(k.atom), '_', ''), '-', ''), '.', ''), ' ', ''), 'secretary', ' '), 'secretari', ' '), 'tokenize', ' '), 'tokeniza', ' '), w.key) ELSE ' ' || k.atom || ' ' GLOB '*[^A-Za-z]' || w.key || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*' || upper(substr(w.key, 1, 1)) || substr(w.key, 2) || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[^A-Z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[A-Z][a-z]*' END)) END WHEN kind = 'moment' AND typeof(now) = 'text' THEN json_quote(substr(replace(now, ' ', 'T'), 1, 400))
        WHEN now IN (9e999, -9e999) THEN iif(now > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(now) IN ('integer', 'real') THEN quote(now)
        ELSE json_quote(CASE typeof(now) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(now) > 65536 THEN substr('\x' || lower(hex(substr(now, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(now)) || ' characters]' ELSE '\x' || lower(hex(substr(now, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now)) > 65536 THEN substr(CAST(now AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now))) || ' characters]' ELSE CAST(now AS TEXT) END END) END || '}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', NULL, +NEW."id"),
            ('"shop"', 'plain', NULL, +NEW."shop"),
            ('"title"', 'plain', NULL, +NEW."title"),
            ('"total"', 'decimal2', NULL, +NEW."total"),
            ('"paid"', 'boolean', NULL, +NEW."paid"),
            ('"due"', 'moment', NULL, +NEW."due"),
            ('"reference"', 'plain', NULL, +NEW."reference"),
            ('"scan"', 'plain', NULL, +NEW."scan"),
            ('"details"', 'json', NULL, +NEW."details"),
            ('"iban"', 'mask', NULL, +NEW."iban")))) CROSS JOIN (SELECT CAST(NEW."id" AS TEXT) AS row_id, nullif(CAST(NEW."shop" AS TEXT) COLLATE BINARY, '') AS row_tenant)
        CROSS JOIN (SELECT 'audit.tracking_paused' AS step UNION ALL SELECT 'create' AS step LIMIT 9) LEFT JOIN admin_audit_context AS c
    WHERE iif(coalesce(substr(c.metadata, 1, 22), '') = '{"audit.paused": true,', step = 'audit.tracking_paused' AND NOT EXISTS (
        SELECT 1 FROM admin_audit_log AS p
        WHERE p.rowid = (SELECT rowid FROM admin_audit_log WHERE action = 'audit.tracking_paused' AND model_name = 'Invoice'
                         ORDER BY "timestamp" DESC, rowid DESC LIMIT 1)
          AND p.request_id IS c.request_id AND p.actor_id IS c.actor_id AND p.actor_email IS c.actor_email
          AND p.metadata = ('{' || substr(c.metadata, 23))
          AND NOT EXISTS (
            SELECT 1 FROM admin_audit_log
            WHERE model_name = 'Invoice' AND record_id IN (row_id)
              AND "timestamp" >= p."timestamp" AND rowid > p.rowid)),
        CASE step WHEN 'create' THEN 1 END);
END;
CREATE TRIGGER admin_audit_track_UPDATE_random AFTER UPDATE ON "invoice" BEGIN
    /* plan: {"model":"Invoice","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["shop","shop","log",null,0],["title","title","log",null,0],["total","total","log",2,0],["paid","paid","log",null,0],["due","due","log",null,0],["reference","reference","log",null,0],["scan","scan","log",null,0],["details","details","log",null,0],["iban","iban","mask",null,0],["views","views","skip",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":["details"],"identities":{},"tenant":{"column":"shop","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"invoice","foreign_keys":[{"columns":["shop"],"schema":null,"table":"shop","target_columns":["id"],"on_delete":"CASCADE"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
    INSERT INTO admin_audit_log ("id", "origin", "tenant_id", "timestamp", "action", "model_name", "outcome", "record_id", "changes", "metadata", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655), 'trigger', iif(step = 'audit.tracking_paused', NULL, iif(step = 'moved_out', old_tenant, iif(old_tenant IS row_tenant COLLATE BINARY OR step IN ('moved_out', 'moved_in'), row_tenant, NULL))),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        step, 'Invoice', 'success',
        iif(step = 'audit.tracking_paused', NULL, iif(step = 'moved_out', old_id, iif(step = 'key_change', old_id, row_id))),
        iif(step = 'update', '{' || coalesce(changes, '') || '}', NULL),
        iif(step = 'audit.tracking_paused', ('{' || substr(c.metadata, 23)), iif(step IN ('moved_out', 'moved_in'), NULL, iif(old_id IS NOT row_id COLLATE BINARY, json_set(coalesce(iif(c.slot, c.metadata, '{"source":"outside"}'), '{}'), iif(step = 'key_change', '$.new_record_id', '$.old_record_id'), iif(step = 'key_change', row_id, old_id)), iif(c.slot, c.metadata, '{"source":"outside"}')))),
        iif(step IN ('moved_out', 'moved_in'), NULL, c.actor_id), iif(step IN ('moved_out', 'moved_in'), NULL, c.actor_email), iif(step IN ('moved_out', 'moved_in'), NULL, c.ip_address), iif(step IN ('moved_out', 'moved_in'), NULL, c.user_agent), iif(step IN ('moved_out', 'moved_in'), NULL, c.request_id)
    FROM (
        SELECT group_concat(iif(is_new, '"new":', field || ':{"old":') || CASE WHEN kind = 'mask' THEN '"***"' WHEN own IS NULL THEN 'null' WHEN kind = 'boolean' AND typeof(own) IN ('integer', 'real') THEN iif(own, 'true', 'false') WHEN kind = 'decimal2' AND typeof(own) IN ('integer', 'real') THEN json_quote(substr(iif(printf('%.2f', own) + 0 = CAST(own AS TEXT) + 0, printf('%.2f', own), CASE WHEN CAST(own AS TEXT) GLOB '*e-*' THEN rtrim(printf('%.*f', min(14 - substr(CAST(own AS TEXT), instr(CAST(own AS TEXT), 'e') + 1), 340), own), '0')
            WHEN CAST(own AS TEXT) GLOB '*e+*' THEN printf('%.0f', own) ELSE CAST(own AS TEXT) END), 1, 400)) WHEN kind = 'json' AND typeof(own) IN ('text', 'blob') THEN CASE WHEN length(CAST(own AS TEXT)) > 65536 THEN json_quote('…[cut from ' || (length(CAST(own AS TEXT))) || ' characters]')
        WHEN NOT json_valid(CAST(own AS TEXT)) THEN '"***"' ELSE (SELECT iif(secrets IS NULL, json(CAST(own AS TEXT)), (
        WITH RECURSIVE step(document, n) AS (
            SELECT json(CAST(own AS TEXT)), 0
            UNION ALL
            SELECT (SELECT iif(n = 99 OR instr(fullkey, '\"') OR instr(fullkey, '""'),
                               '"***"', json_replace(document, fullkey, '***'))
                    FROM json_tree(document)
                    WHERE key BETWEEN lowest AND highest AND atom IS NOT '***'
                      AND instr(secrets, char(10) || json_quote(key))), n + 1
            FROM step WHERE document NOTNULL)
        SELECT document FROM step WHERE document NOTNULL ORDER BY n DESC))
        FROM (SELECT group_concat(char(10) || json_quote(k.atom)) AS secrets,
                min(k.atom) AS lowest, max(k.atom) AS highest
            FROM (SELECT json_group_array(DISTINCT key) AS keys, replace(replace(replace(replace(lower(json_group_array(DISTINCT key)), '_', ''), '-', ''), '.', ''), ' ', '') AS squashed FROM json_tree(CAST(own AS TEXT)))
                CROSS JOIN json_each('{"accesskey":0,"apikey":0,"authorization":0,"cardnum":0,"ccnum":0,"cookie":0,"credential":0,"creditcard":0,"encryptionkey":0,"mfacode":0,"passcode":0,"passphrase":0,"passwd":0,"password":0,"privatekey":0,"recoverycode":0,"secret":0,"securitycode":0,"sessionid":0,"sessionkey":0,"signingkey":0,"token":0,"cvc":1,"cvv":1,"jwt":1,"otp":1,"pass":1,"pin":1,"pwd":1,"ssn":1,"totp":1}') AS w CROSS JOIN json_each(keys) AS k
            WHERE instr(squashed, w.key) AND k.type = 'text' AND CASE  WHEN ltrim(w.key, lower(k.atom)) <> '' AND NOT instr(k.atom, char(0)) THEN 0
                WHEN w.atom = 0 THEN instr(replace(replace(replace(replace(replace(replace(replace(replace(lower(k.atom), '_', ''), '-', ''), '.', ''), ' ', ''), 'secretary', ' '), 'secretari', ' '), 'tokenize', ' '), 'tokeniza', ' '), w.key) ELSE ' ' || k.atom || ' ' GLOB '*[^A-Za-z]' || w.key || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*' || upper(substr(w.key, 1, 1)) || substr(w.key, 2) || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[^A-Z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[A-Z][a-z]*' END)) END WHEN kind = 'moment' AND typeof(own) = 'text' THEN json_quote(substr(replace(own, ' ', 'T'), 1, 400))
        WHEN own IN (9e999, -9e999) THEN iif(own > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(own) IN ('integer', 'real') THEN quote(own)
        ELSE json_quote(CASE typeof(own) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(own) > 65536 THEN substr('\x' || lower(hex(substr(own, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(own)) || ' characters]' ELSE '\x' || lower(hex(substr(own, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(own AS BLOB)) > 262144 AND length(own) <= 65536, length(CAST(own AS BLOB)), length(own)) > 65536 THEN substr(CAST(own AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(own AS BLOB)) > 262144 AND length(own) <= 65536, length(CAST(own AS BLOB)), length(own))) || ' characters]' ELSE CAST(own AS TEXT) END END) END
            || iif(is_new, '}', '')) AS changes
        FROM (SELECT field, kind, is_new, iif(kind = 'json' AND typeof(own) = 'text' AND typeof(other) = 'text'
        AND max(length(own), length(other)) > 65536 AND json_valid(own) AND ltrim(own, char(9, 10, 13, 32)) GLOB '{*' AND json_valid(other) AND ltrim(other, char(9, 10, 13, 32)) GLOB '{*',
        (SELECT iif(length(part) > 65536, own, part) FROM (
            SELECT json_group_object(key, CASE
                WHEN length(value) > 65536 THEN '…[cut from ' || (length(value)) || ' characters]'
                WHEN type IN ('object', 'array') THEN json(value)
                WHEN type IN ('true', 'false') THEN json(type)
                WHEN value IN (9e999, -9e999) THEN iif(value > 0, 'Infinity', '-Infinity')
                WHEN type = 'real' THEN json(quote(value))
                ELSE value END) AS part
            FROM (SELECT key, type, value FROM json_each(own) EXCEPT SELECT key, type, value FROM json_each(other)
                  UNION ALL SELECT '…', 'text', '[part: only the keys that changed]'))),
        own) AS own FROM (SELECT field, kind, is_new, iif(is_new, now, was) AS own, iif(is_new, was, now) AS other
            FROM (SELECT * FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', +OLD."id", +NEW."id"),
            ('"shop"', 'plain', +OLD."shop", +NEW."shop"),
            ('"title"', 'plain', +OLD."title", +NEW."title"),
            ('"total"', 'decimal2', +OLD."total", +NEW."total"),
            ('"paid"', 'boolean', +OLD."paid", +NEW."paid"),
            ('"due"', 'moment', +OLD."due", +NEW."due"),
            ('"reference"', 'plain', +OLD."reference", +NEW."reference"),
            ('"scan"', 'plain', +OLD."scan", +NEW."scan"),
            ('"details"', 'json', +OLD."details", +NEW."details"),
            ('"iban"', 'mask', +OLD."iban", +NEW."iban")))
                  WHERE was IS NOT now COLLATE BINARY AND NOT CASE WHEN kind = 'json' AND typeof(was) = 'text' AND typeof(now) = 'text'
        AND length(was) + length(now) <= 262144 AND json_valid(was) AND json_valid(now)
        AND (SELECT iif(a.keys = b.keys, a.numbers IS b.numbers AND a.texts IS b.texts,
                        length(a.keys) = length(b.keys))
             FROM (SELECT json_group_array(key) AS keys, total(atom + 0.0) AS numbers,
            group_concat(atom) FILTER (WHERE atom >= '') AS texts FROM json_tree(was)) AS a, (SELECT json_group_array(key) AS keys, total(atom + 0.0) AS numbers,
            group_concat(atom) FILTER (WHERE atom >= '') AS texts FROM json_tree(now)) AS b)
        THEN NOT EXISTS (SELECT fullkey, replace(type, 'real', 'integer'), atom FROM json_tree(was) EXCEPT SELECT fullkey, replace(type, 'real', 'integer'), atom FROM json_tree(now)) AND NOT EXISTS (SELECT fullkey, replace(type, 'real', 'integer'), atom FROM json_tree(now) EXCEPT SELECT fullkey, replace(type, 'real', 'integer'), atom FROM json_tree(was)) ELSE 0 END
                  LIMIT -1 OFFSET 0)
            CROSS JOIN (SELECT 0 AS is_new UNION ALL SELECT 1 LIMIT 2) LIMIT -1 OFFSET 0) LIMIT -1 OFFSET 0)) CROSS JOIN (SELECT CAST(NEW."id" AS TEXT) AS row_id, CAST(OLD."id" AS TEXT) AS old_id, nullif(CAST(NEW."shop" AS TEXT) COLLATE BINARY, '') AS row_tenant, nullif(CAST(OLD."shop" AS TEXT) COLLATE BINARY, '') AS old_tenant)
        CROSS JOIN (SELECT 'audit.tracking_paused' AS step UNION ALL SELECT 'key_change' AS step UNION ALL SELECT 'update' AS step UNION ALL SELECT 'moved_out' AS step UNION ALL SELECT 'moved_in' AS step LIMIT 9) LEFT JOIN admin_audit_context AS c
    WHERE iif(coalesce(substr(c.metadata, 1, 22), '') = '{"audit.paused": true,', step = 'audit.tracking_paused' AND NOT EXISTS (
        SELECT 1 FROM admin_audit_log AS p
        WHERE p.rowid = (SELECT rowid FROM admin_audit_log WHERE action = 'audit.tracking_paused' AND model_name = 'Invoice'
                         ORDER BY "timestamp" DESC, rowid DESC LIMIT 1)
          AND p.request_id IS c.request_id AND p.actor_id IS c.actor_id AND p.actor_email IS c.actor_email
          AND p.metadata = ('{' || substr(c.metadata, 23))
          AND NOT EXISTS (
            SELECT 1 FROM admin_audit_log
            WHERE model_name = 'Invoice' AND record_id IN (old_id, row_id)
              AND "timestamp" >= p."timestamp" AND rowid > p.rowid)),
        CASE step WHEN 'key_change' THEN old_id IS NOT row_id COLLATE BINARY WHEN 'update' THEN changes IS NOT NULL OR old_id IS NOT row_id COLLATE BINARY WHEN 'moved_out' THEN old_tenant IS NOT NULL AND NOT (old_tenant IS row_tenant COLLATE BINARY) WHEN 'moved_in' THEN row_tenant IS NOT NULL AND NOT (old_tenant IS row_tenant COLLATE BINARY) END);
END;
CREATE TRIGGER admin_audit_track_DELETE_random AFTER DELETE ON "invoice" BEGIN
    /* plan: {"model":"Invoice","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["shop","shop","log",null,0],["title","title","log",null,0],["total","total","log",2,0],["paid","paid","log",null,0],["due","due","log",null,0],["reference","reference","log",null,0],["scan","scan","log",null,0],["details","details","log",null,0],["iban","iban","mask",null,0],["views","views","skip",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":["details"],"identities":{},"tenant":{"column":"shop","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"invoice","foreign_keys":[{"columns":["shop"],"schema":null,"table":"shop","target_columns":["id"],"on_delete":"CASCADE"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
    INSERT INTO admin_audit_log ("id", "origin", "tenant_id", "timestamp", "action", "model_name", "outcome", "record_id", "changes", "metadata", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655), 'trigger', iif(step = 'audit.tracking_paused', NULL, row_tenant),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        step, 'Invoice', 'success',
        iif(step = 'audit.tracking_paused', NULL, row_id),
        iif(step = 'delete', '{' || coalesce(changes, '') || '}', NULL),
        iif(step = 'audit.tracking_paused', ('{' || substr(c.metadata, 23)), iif(c.slot, c.metadata, '{"source":"outside"}')),
        c.actor_id, c.actor_email, c.ip_address, c.user_agent, c.request_id
    FROM (
        SELECT group_concat(field || ':{"old":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN was IS NULL THEN 'null' WHEN kind = 'boolean' AND typeof(was) IN ('integer', 'real') THEN iif(was, 'true', 'false') WHEN kind = 'decimal2' AND typeof(was) IN ('integer', 'real') THEN json_quote(substr(iif(printf('%.2f', was) + 0 = CAST(was AS TEXT) + 0, printf('%.2f', was), CASE WHEN CAST(was AS TEXT) GLOB '*e-*' THEN rtrim(printf('%.*f', min(14 - substr(CAST(was AS TEXT), instr(CAST(was AS TEXT), 'e') + 1), 340), was), '0')
            WHEN CAST(was AS TEXT) GLOB '*e+*' THEN printf('%.0f', was) ELSE CAST(was AS TEXT) END), 1, 400)) WHEN kind = 'json' AND typeof(was) IN ('text', 'blob') THEN CASE WHEN length(CAST(was AS TEXT)) > 65536 THEN json_quote('…[cut from ' || (length(CAST(was AS TEXT))) || ' characters]')
        WHEN NOT json_valid(CAST(was AS TEXT)) THEN '"***"' ELSE (SELECT iif(secrets IS NULL, json(CAST(was AS TEXT)), (
        WITH RECURSIVE step(document, n) AS (
            SELECT json(CAST(was AS TEXT)), 0
            UNION ALL
            SELECT (SELECT iif(n = 99 OR instr(fullkey, '\"') OR instr(fullkey, '""'),
                               '"***"', json_replace(document, fullkey, '***'))
                    FROM json_tree(document)
                    WHERE key BETWEEN lowest AND highest AND atom IS NOT '***'
                      AND instr(secrets, char(10) || json_quote(key))), n + 1
            FROM step WHERE document NOTNULL)
        SELECT document FROM step WHERE document NOTNULL ORDER BY n DESC))
        FROM (SELECT group_concat(char(10) || json_quote(k.atom)) AS secrets,
                min(k.atom) AS lowest, max(k.atom) AS highest
            FROM (SELECT json_group_array(DISTINCT key) AS keys, replace(replace(replace(replace(lower(json_group_array(DISTINCT key)), '_', ''), '-', ''), '.', ''), ' ', '') AS squashed FROM json_tree(CAST(was AS TEXT)))
                CROSS JOIN json_each('{"accesskey":0,"apikey":0,"authorization":0,"cardnum":0,"ccnum":0,"cookie":0,"credential":0,"creditcard":0,"encryptionkey":0,"mfacode":0,"passcode":0,"passphrase":0,"passwd":0,"password":0,"privatekey":0,"recoverycode":0,"secret":0,"securitycode":0,"sessionid":0,"sessionkey":0,"signingkey":0,"token":0,"cvc":1,"cvv":1,"jwt":1,"otp":1,"pass":1,"pin":1,"pwd":1,"ssn":1,"totp":1}') AS w CROSS JOIN json_each(keys) AS k
            WHERE instr(squashed, w.key) AND k.type = 'text' AND CASE  WHEN ltrim(w.key, lower(k.atom)) <> '' AND NOT instr(k.atom, char(0)) THEN 0
                WHEN w.atom = 0 THEN instr(replace(replace(replace(replace(replace(replace(replace(replace(lower(k.atom), '_', ''), '-', ''), '.', ''), ' ', ''), 'secretary', ' '), 'secretari', ' '), 'tokenize', ' '), 'tokeniza', ' '), w.key) ELSE ' ' || k.atom || ' ' GLOB '*[^A-Za-z]' || w.key || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*' || upper(substr(w.key, 1, 1)) || substr(w.key, 2) || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[^A-Z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[A-Z][a-z]*' END)) END WHEN kind = 'moment' AND typeof(was) = 'text' THEN json_quote(substr(replace(was, ' ', 'T'), 1, 400))
        WHEN was IN (9e999, -9e999) THEN iif(was > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(was) IN ('integer', 'real') THEN quote(was)
        ELSE json_quote(CASE typeof(was) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(was) > 65536 THEN substr('\x' || lower(hex(substr(was, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(was)) || ' characters]' ELSE '\x' || lower(hex(substr(was, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was)) > 65536 THEN substr(CAST(was AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was))) || ' characters]' ELSE CAST(was AS TEXT) END END) END || ',"new":' || iif(kind = 'mask', '"***"', 'null') || '}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', +OLD."id", NULL),
            ('"shop"', 'plain', +OLD."shop", NULL),
            ('"title"', 'plain', +OLD."title", NULL),
            ('"total"', 'decimal2', +OLD."total", NULL),
            ('"paid"', 'boolean', +OLD."paid", NULL),
            ('"due"', 'moment', +OLD."due", NULL),
            ('"reference"', 'plain', +OLD."reference", NULL),
            ('"scan"', 'plain', +OLD."scan", NULL),
            ('"details"', 'json', +OLD."details", NULL),
            ('"iban"', 'mask', +OLD."iban", NULL)))) CROSS JOIN (SELECT CAST(OLD."id" AS TEXT) AS row_id, nullif(CAST(OLD."shop" AS TEXT) COLLATE BINARY, '') AS row_tenant)
        CROSS JOIN (SELECT 'audit.tracking_paused' AS step UNION ALL SELECT 'delete' AS step LIMIT 9) LEFT JOIN admin_audit_context AS c
    WHERE iif(coalesce(substr(c.metadata, 1, 22), '') = '{"audit.paused": true,', step = 'audit.tracking_paused' AND NOT EXISTS (
        SELECT 1 FROM admin_audit_log AS p
        WHERE p.rowid = (SELECT rowid FROM admin_audit_log WHERE action = 'audit.tracking_paused' AND model_name = 'Invoice'
                         ORDER BY "timestamp" DESC, rowid DESC LIMIT 1)
          AND p.request_id IS c.request_id AND p.actor_id IS c.actor_id AND p.actor_email IS c.actor_email
          AND p.metadata = ('{' || substr(c.metadata, 23))
          AND NOT EXISTS (
            SELECT 1 FROM admin_audit_log
            WHERE model_name = 'Invoice' AND record_id IN (row_id)
              AND "timestamp" >= p."timestamp" AND rowid > p.rowid)),
        CASE step WHEN 'delete' THEN 1 END);
END;
INSERT INTO admin_audit_log ("id", "timestamp", "action", "model_name", "metadata", "outcome", "request_id", "origin")
VALUES ('random', coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00'), 'audit.tracking_started', 'Invoice', '{"source":"command line","os_user":"operator","table":"invoice","recorded":["id","shop","title","total","paid","due","reference","scan","details"],"masked":["iban"],"ignored":["views"],"tenant":"shop"}', 'success', 'random', '{"types": {"id": "INTEGER", "shop": "INTEGER", "title": "VARCHAR", "total": "NUMERIC(8, 2)", "paid": "BOOLEAN", "due": "TIMESTAMPTZ", "reference": "UUID", "scan": "BLOB", "details": "JSONB", "iban": "VARCHAR", "views": "INTEGER"}, "choices": {}, "former_choices": null}');
COMMIT;

