BEGIN TRANSACTION;
CREATE TABLE admin_audit_actor_total (
            day TEXT NOT NULL, part INTEGER NOT NULL, actors INTEGER NOT NULL, counts BLOB NOT NULL,
            PRIMARY KEY (day, part));
INSERT INTO "admin_audit_actor_total" VALUES('2025-03-05',0,1,X'78016B649CB8D59CA1B8B4A020BFA8C421B52231B72027552F393F17007D4B09B6');
INSERT INTO "admin_audit_actor_total" VALUES('2025-05-05',0,1,X'78016B649CB8D59CA1B8B4A020BFA8C421B52231B72027552F393F17007D4B09B6');
INSERT INTO "admin_audit_actor_total" VALUES('2026-12-24',0,3,X'78016BE29EB8D59CA1B8B4A020BFA8C421B52231B72027552F393F9769D222738665C939A945D90C000EC80DE5');
CREATE TABLE admin_audit_address (
            actor_email TEXT PRIMARY KEY, folded TEXT) WITHOUT ROWID;
INSERT INTO "admin_audit_address" VALUES('support@example.com',NULL);
CREATE TABLE admin_audit_bookmark (
            name TEXT PRIMARY KEY, position INTEGER NOT NULL) WITHOUT ROWID;
INSERT INTO "admin_audit_bookmark" VALUES('actor totals',36);
INSERT INTO "admin_audit_bookmark" VALUES('addresses',36);
INSERT INTO "admin_audit_bookmark" VALUES('mentions',36);
INSERT INTO "admin_audit_bookmark" VALUES('receipts',4);
INSERT INTO "admin_audit_bookmark" VALUES('reference ["Customer", "shop"]',36);
INSERT INTO "admin_audit_bookmark" VALUES('reference ["Note", "customer"]',36);
INSERT INTO "admin_audit_bookmark" VALUES('statistics',4);
INSERT INTO "admin_audit_bookmark" VALUES('tenant totals',36);
CREATE TABLE admin_audit_checkpoint (
            size     INTEGER PRIMARY KEY,
            note     TEXT NOT NULL,
            frontier BLOB NOT NULL,
            progress TEXT NOT NULL
        );
INSERT INTO "admin_audit_checkpoint" VALUES(30,'litestar-audit/43de30a0-647e-41ff-9199-ca1b3c36d4e5
30
Wnqp4gzjRHCTdGfoLXGKOlG1ooE+UpN8WzmDsJ7JLe4=
time 2026-12-24T22:19:22+00:00
signed-from 30

— first Gg1v8tVycmiYn7M6pqyZxv7SsL6Pv33g1UcN3L5veGE68cdXwK/hW/mfaThsjAYGrOFsEycOF0RfYzqQgX2Y/UDhXg4=
',X'438559DB0AB4A314A9E43202D1E6078906CE9E24DAA69FC76F94D18D47E4D62626FAD5835CD9548AE01D3B627AB34FEE9CFF8DB62A082508B2BBD239B380D3DF8EEDC1B970A7C67FE31C0883F56537B78EA991E3991FF7A7D650524A15B174AE8E5F05ACF162762858C2B5ED5009C64DF230DB41F1FCAB123ADDC1739429F7BD','["01a2aa23-2e4b-75eb-a95f-732046b6b011",[[-9223372036854775808,0,[]]]]');
INSERT INTO "admin_audit_checkpoint" VALUES(31,'litestar-audit/43de30a0-647e-41ff-9199-ca1b3c36d4e5
31
xk1b0tPxVIpw3x2cZf/4cjKeyq5ogk1vrJTgT+993qc=
time 2026-12-24T22:19:22+00:00
signed-from 30

— first Gg1v8tgTaEMkuaja1Epu78L3UF2X4xGtzHXNehfcJXP7kJcg+//CqYZcm6gwYjHYue9ea7XqLB+CZNj92Bj036ZUFww=
',X'438559DB0AB4A314A9E43202D1E6078906CE9E24DAA69FC76F94D18D47E4D62626FAD5835CD9548AE01D3B627AB34FEE9CFF8DB62A082508B2BBD239B380D3DF8EEDC1B970A7C67FE31C0883F56537B78EA991E3991FF7A7D650524A15B174AE8E5F05ACF162762858C2B5ED5009C64DF230DB41F1FCAB123ADDC1739429F7BDB78E90F4C1C0B630CCE3D3AE3689DE953EBDFC70F2DD97E7116599043866E954','["01a2aa23-2e63-739d-b22c-f56497c7d279",[]]');
INSERT INTO "admin_audit_checkpoint" VALUES(32,'litestar-audit/43de30a0-647e-41ff-9199-ca1b3c36d4e5
32
CTfVyG88mlTfqD03j0yAwFqp/aerc96cFrXROhnWn+4=
time 2026-12-24T22:19:22+00:00
signed-from 30

— first Gg1v8tC3epz7F/GXIB49Op5NmzyGPv5cjcobhMsU7hGBJJKw6kLnwSEcqD1b2asY/rzan45O0yqk9J898gGhzs+t3As=
',X'0937D5C86F3C9A54DFA83D378F4C80C05AA9FDA7AB73DE9C16B5D13A19D69FEE','["01a2aa23-2e90-7037-89e9-0b9395ad57e6",[]]');
INSERT INTO "admin_audit_checkpoint" VALUES(33,'litestar-audit/43de30a0-647e-41ff-9199-ca1b3c36d4e5
33
7QMWgzqOpPBxCCIP9yHfGCAfqnRM+2smq8zxHGkXPoA=
time 2026-12-24T22:19:22+00:00
signed-from 30

— test-only 9xzPS1pmjwcY8GNF2gVmbHNxxRE2XrrY/OZDx++YiRB+hOQ7q5X0fVwFBwtCMDwku5pKIHLAOsAoDq8xvrmB3V0p1g8=
',X'0937D5C86F3C9A54DFA83D378F4C80C05AA9FDA7AB73DE9C16B5D13A19D69FEE55045650216F6FBEF4F9D92DEE703E88D2B2E00A4383252973152D1AE6EA45FE','["01a2aa23-2ee5-7c86-9d7d-e26449e56e9a",[]]');
INSERT INTO "admin_audit_checkpoint" VALUES(34,'litestar-audit/43de30a0-647e-41ff-9199-ca1b3c36d4e5
34
Jt1IKuIjQJoz0Dll+omPzotYkO+jzVsps62mCNhzDj0=
time 2026-12-24T22:19:22+00:00
signed-from 30

— test-only 9xzPS82/MmXbvt+LbZP/CjLuCiN8E+9fA2/J+f96/1dBxvKHkISh0mgM+xThsGSXFvL8fBkdGdw+sXdrEQv6QrqvAQs=
',X'0937D5C86F3C9A54DFA83D378F4C80C05AA9FDA7AB73DE9C16B5D13A19D69FEE99D00697A491E870E8D1B4776D7B45DD292A07CA7B1CF340685D8BBC4D4D3179','["01a2aa23-2f04-7e0b-a544-38f65206856b",[]]');
INSERT INTO "admin_audit_checkpoint" VALUES(35,'litestar-audit/43de30a0-647e-41ff-9199-ca1b3c36d4e5
35
Bw5epegW0NGfNbHLDLlHC9seLXJzHdwC+1JxHa5a0dE=
time 2026-12-24T22:19:22+00:00
signed-from 30

— test-only 9xzPSzNsyXb5hdSK+hW+3GTOn5C+jmfbZb8c7IluQcvEEUXxhJC5F+ixsBrPGvsTDt5c2YnXZNJC/i43Sn3nxvS/6AA=
',X'0937D5C86F3C9A54DFA83D378F4C80C05AA9FDA7AB73DE9C16B5D13A19D69FEE99D00697A491E870E8D1B4776D7B45DD292A07CA7B1CF340685D8BBC4D4D3179C8CC4C1C875AB447DDC46AE0B9BD677AD00FDACF2D3993EE50A9710801E1DAD1','["01a2aa23-2f3d-7191-9f9d-7bf58a3afe40",[]]');
INSERT INTO "admin_audit_checkpoint" VALUES(36,'litestar-audit/43de30a0-647e-41ff-9199-ca1b3c36d4e5
36
aFmw5dlyIOaBG+EOr+/xXXl5Y7SRM1P+rXnHzhKoJfY=
time 2026-12-24T22:19:22+00:00
signed-from 30

— test-only 9xzPS6NYEAEtXPAH4bkMrzxZ3l73Q/5Wv2u8qg/jnyVNNlO+rvKbeQ4yJL1l1TrD8xPGmpVPIemL6JayJutQPPX+MAM=
',X'0937D5C86F3C9A54DFA83D378F4C80C05AA9FDA7AB73DE9C16B5D13A19D69FEE31D6A3321AEEC7B96254C437D7793BA0005ABC9F36A95146567EF53C82A49CCF','["01a2aa23-2f94-74e1-9f85-7924dcd0c10a",[]]');
CREATE TABLE admin_audit_context (
                slot INTEGER PRIMARY KEY DEFAULT 1,
                actor_id TEXT, actor_email TEXT, ip_address TEXT, user_agent TEXT, request_id TEXT,
                metadata TEXT, moment TEXT, removing INTEGER,
                never_committed INTEGER DEFAULT 0
                    REFERENCES admin_audit_context (slot) DEFERRABLE INITIALLY DEFERRED
            , tenant_id TEXT) WITHOUT ROWID;
CREATE TABLE admin_audit_log (
            id          VARCHAR(36)  NOT NULL PRIMARY KEY,
            "timestamp" TIMESTAMPTZ NOT NULL,
            action      VARCHAR(50)  NOT NULL,
            actor_id    VARCHAR(255) ,
            actor_email VARCHAR(255) ,
            model_name  VARCHAR(255) ,
            record_id   VARCHAR(255) ,
            changes     JSON,
            metadata    JSON,
            ip_address  VARCHAR(45) ,
            user_agent  TEXT,
            outcome     VARCHAR(16)  NOT NULL DEFAULT 'success',
            request_id  VARCHAR(64) 
        , origin TEXT, tenant_id VARCHAR(255));
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2db8-7083-a489-e89294d252ea','2026-12-24 22:19:21.915000+00:00','audit.tracking_started',NULL,NULL,'Shop',NULL,NULL,'{"table":"shop","recorded":["id","name"],"masked":[],"ignored":[],"tenant":"id"}',NULL,NULL,'success',NULL,'{"types": {"id": "INTEGER", "name": "VARCHAR"}}',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2dc2-7b8a-b87b-508043b262a2','2026-12-24 22:19:21.927000+00:00','audit.tracking_started',NULL,NULL,'Customer',NULL,NULL,'{"table":"customer","recorded":["id","shop","name","balance","settings"],"masked":["iban"],"ignored":["visits"],"tenant":"shop"}',NULL,NULL,'success',NULL,'{"types": {"id": "INTEGER", "shop": "INTEGER", "name": "VARCHAR", "balance": "NUMERIC(8, 2)", "settings": "JSON", "iban": "VARCHAR", "visits": "INTEGER"}}',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2dcd-7839-8fcc-c0e15f9cc538','2026-12-24 22:19:21.936000+00:00','audit.tracking_started',NULL,NULL,'Note',NULL,NULL,'{"table":"note","recorded":["id","customer","text"],"masked":[],"ignored":[]}',NULL,NULL,'success',NULL,'{"types": {"id": "INTEGER", "customer": "INTEGER", "text": "VARCHAR"}}',NULL);
INSERT INTO "admin_audit_log" VALUES('old','2025-03-05 14:30:00+00:00','read','7','support@example.com','Invoice','007',NULL,'{}','192.0.2.7',NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('erased-actor','2025-04-05 14:30:00+00:00','login',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('custom','2025-05-05 14:30:00.000120+00:00','invoice.approved','7','support@example.com','Invoice','007','{"total":{"old":"1.50","new":2.5},"note":{"old":null,"new":"né \"w\"\n\\ 😀"}}',NULL,'192.0.2.7',NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('denied','2025-06-05 14:30:00+00:00','delete',NULL,NULL,'Invoice','007',NULL,'{"token":"***"}',NULL,NULL,'denied',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('bare','2025-06-05 14:30:00+00:00','logout',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('of-1','2025-07-01 00:00:00+00:00','login',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'success',NULL,NULL,'1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2def-7e79-9719-68fb98972349','2026-12-24 22:19:21.967000+00:00','create','7','support@example.com','Shop','1','{"id":{"old":null,"new":1},"name":{"old":null,"new":"North"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-2de6-7d09-aa71-93a59712a702','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2df4-7620-a197-ac0f9a685343','2026-12-24 22:19:21.972000+00:00','create','7','support@example.com','Shop','2','{"id":{"old":null,"new":2},"name":{"old":null,"new":"South"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-2de6-7d09-aa71-93a59712a702','trigger','2');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2dfa-7e35-8b05-9b3116116fb6','2026-12-24 22:19:21.978000+00:00','create','7','support@example.com','Customer','1','{"id":{"old":null,"new":1},"shop":{"old":null,"new":1},"name":{"old":null,"new":"Kept"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme":"dark","api_key":"***"}},"iban":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-2de6-7d09-aa71-93a59712a702','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2dff-75fd-a091-5cac6ff155df','2026-12-24 22:19:21.983000+00:00','create','7','support@example.com','Customer','2',NULL,NULL,NULL,NULL,'success','01a2aa23-2de6-7d09-aa71-93a59712a702','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e03-7a4f-84b3-840252f35b27','2026-12-24 22:19:21.987000+00:00','create','7','support@example.com','Customer','3','{"id":{"old":null,"new":3},"shop":{"old":null,"new":1},"name":{"old":null,"new":"Deleted"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme":"dark","api_key":"***"}},"iban":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-2de6-7d09-aa71-93a59712a702','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e07-7aa3-9bed-3fa5f64536b4','2026-12-24 22:19:21.991000+00:00','create','7','support@example.com','Customer','4','{"id":{"old":null,"new":4},"shop":{"old":null,"new":1},"name":{"old":null,"new":"Moved"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme":"dark","api_key":"***"}},"iban":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-2de6-7d09-aa71-93a59712a702','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e0d-798c-8d13-40545869ffce','2026-12-24 22:19:21.997000+00:00','create','7','support@example.com','Note','1','{"id":{"old":null,"new":1},"customer":{"old":null,"new":1},"text":{"old":null,"new":"Comes back"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-2de6-7d09-aa71-93a59712a702','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e11-781c-b737-b89832892de8','2026-12-24 22:19:22.001000+00:00','create','7','support@example.com','Note','2','{"id":{"old":null,"new":2},"customer":{"old":null,"new":1},"text":{"old":null,"new":"Stays deleted"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-2de6-7d09-aa71-93a59712a702','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e18-767a-abd3-7ccc7f587c9e','2026-12-24 22:19:22.008000+00:00','update','7','support@example.com','Customer','1','{"balance":{"old":"12.50","new":"0.10"},"iban":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-2de6-7d09-aa71-93a59712a702','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e1e-7d60-bd4d-9d2c4c2f378b','2026-12-24 22:19:22.014000+00:00','update','7','support@example.com','Customer','4','{"shop":{"old":1,"new":2}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-2de6-7d09-aa71-93a59712a702','trigger',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e1e-7bbd-873c-bc5891adc69d','2026-12-24 22:19:22.014000+00:00','moved_out',NULL,NULL,'Customer','4',NULL,NULL,NULL,NULL,'success',NULL,'trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e1e-73b2-b5d7-120db93cb5e7','2026-12-24 22:19:22.014000+00:00','moved_in',NULL,NULL,'Customer','4',NULL,NULL,NULL,NULL,'success',NULL,'trigger','2');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e29-753a-8780-e36e6b5e86a9','2026-12-24 22:19:22.025000+00:00','delete','7','support@example.com','Customer','3','{"id":{"old":3,"new":null},"shop":{"old":1,"new":null},"name":{"old":"Deleted","new":null},"balance":{"old":"12.50","new":null},"settings":{"old":{"theme":"dark","api_key":"***"},"new":null},"iban":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-2de6-7d09-aa71-93a59712a702','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e30-74a0-996e-dd93d67b38e4','2026-12-24 22:19:22.032000+00:00','audit.tracking_paused',NULL,NULL,'Shop',NULL,NULL,'{"reason":"sample load"}',NULL,NULL,'success','01a2aa23-2e2c-7df3-b9ab-41c70670457b','trigger',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e35-7f23-b8f8-4f73ee0ef495','2026-12-24 22:19:22.037000+00:00','delete','clerk',NULL,'Note','1','{"id":{"old":1,"new":null},"customer":{"old":1,"new":null},"text":{"old":"Comes back","new":null}}',NULL,NULL,NULL,'success','undone','trigger',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e39-7834-94bb-e45daf0bb6da','2026-12-24 22:19:22.041000+00:00','delete','clerk',NULL,'Note','2','{"id":{"old":2,"new":null},"customer":{"old":1,"new":null},"text":{"old":"Stays deleted","new":null}}',NULL,NULL,NULL,'success','not-undone','trigger',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e49-71e9-92de-2917a0cf4c4e','2026-12-24 22:19:22.057000+00:00','create','7',NULL,'Note','1','{"id":{"old":null,"new":1},"customer":{"old":null,"new":1},"text":{"old":null,"new":"Comes back"}}','{"undoes_request":"undone","reason":"a mistake"}',NULL,NULL,'success','undoing','trigger',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e4b-75eb-a95f-732046b6b011','2026-12-24 22:19:22.059379+00:00','audit.undo','7',NULL,'AuditLog','undone',NULL,'{"undoes_request":"undone","reason":"a mistake","rows":1}',NULL,NULL,'success','undoing','undo',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e63-739d-b22c-f56497c7d279','2026-12-24 22:19:22.083236+00:00','audit.purge',NULL,NULL,'AuditLog',NULL,NULL,'{"before":"2025-08-01T00:00:00+00:00","action":null,"model_name":null,"matched":1,"tenant_id":"2"}',NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2e90-7037-89e9-0b9395ad57e6','2026-12-24 22:19:22.128026+00:00','audit.erase',NULL,NULL,'AuditLog',NULL,NULL,'{"of":"actor","matched":1}',NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2ee5-7c86-9d7d-e26449e56e9a','2026-12-24 22:19:22.213795+00:00','audit.key_retired',NULL,NULL,'AuditLog',NULL,NULL,'{"retired":"first+1a0d6ff2+AXkwNTD32ow3vhnEh1pAFNd87Dk75Qj7g339MT0SxqlQ+retired+32+0ebc34e16a5b0c68e473e581532b3fa52587edff3ba926024404e06d60b06aa0"}',NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2f04-7e0b-a544-38f65206856b','2026-12-24 22:19:22.244889+00:00','audit.purge',NULL,NULL,'AuditLog',NULL,NULL,'{"before":"2025-02-01T00:00:00+00:00","action":null,"model_name":null,"matched":2}',NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2f3d-7191-9f9d-7bf58a3afe40','2026-12-24 22:19:22.301113+00:00','audit.erase',NULL,NULL,'AuditLog',NULL,NULL,'{"of":"record","model_name":"Customer","record_id":2,"matched":1}',NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2f94-74e1-9f85-7924dcd0c10a','2026-12-24 22:19:22.388314+00:00','export',NULL,NULL,'AuditLog',NULL,NULL,'{"source":"command line","os_user":"root","format":"proof","filters":{}}',NULL,NULL,'success','01a2aa23-2f84-7982-b287-0fdc7d2ba494',NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2fbc-7d10-81d5-286dff012ecb','2026-12-24 22:19:22.428000+00:00','update',NULL,NULL,'Customer','1','{"name":{"old":"Kept","new":"Renamed"}}','{"source":"outside"}',NULL,NULL,'success',NULL,'trigger','1');
INSERT INTO "admin_audit_log" VALUES('unsealed','2026-12-24 22:19:22.432412+00:00','login','7',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'success',NULL,NULL,NULL);
CREATE TABLE admin_audit_mention (
            digest INTEGER, position INTEGER, PRIMARY KEY (digest, position)) WITHOUT ROWID;
CREATE TABLE admin_audit_receipt (
            id   VARCHAR(36)  NOT NULL PRIMARY KEY,
            note TEXT NOT NULL
        );
INSERT INTO "admin_audit_receipt" VALUES('01a2aa23-2e7f-796c-9b77-b2376548b3f3','litestar-audit receipt v1
log litestar-audit/43de30a0-647e-41ff-9199-ca1b3c36d4e5
tree 31 xk1b0tPxVIpw3x2cZf/4cjKeyq5ogk1vrJTgT+993qc=
recorded-as 01a2aa23-2e63-739d-b22c-f56497c7d279
removed entry 12-12

— test-only 9xzPS0HIi9xaQEKK7oWISxwQW+Snz1T7tRhY7SDZ3PeoctR06MBZ3xD1t36Iasq3Y0TlYmTUENSgMo/K2cZRuq6AiQs=
');
INSERT INTO "admin_audit_receipt" VALUES('01a2aa23-2eb7-704d-86ed-4601e9538a67','litestar-audit receipt v1
log litestar-audit/43de30a0-647e-41ff-9199-ca1b3c36d4e5
tree 32 CTfVyG88mlTfqD03j0yAwFqp/aerc96cFrXROhnWn+4=
recorded-as 01a2aa23-2e90-7037-89e9-0b9395ad57e6
removed actor 7-7
removed metadata 7-7

— test-only 9xzPS4/6SsL3E3XLmONJqJFrupraP1bk3hsKC0oOesWocnmKzE3H56doYvSjLuqZ9yWTc+7Q1vCmZ70uRAOOq6pC2QU=
');
INSERT INTO "admin_audit_receipt" VALUES('01a2aa23-2f2e-70cc-afe9-3a383a501b68','litestar-audit receipt v1
log litestar-audit/43de30a0-647e-41ff-9199-ca1b3c36d4e5
tree 34 Jt1IKuIjQJoz0Dll+omPzotYkO+jzVsps62mCNhzDj0=
recorded-as 01a2aa23-2f04-7e0b-a544-38f65206856b
removed entry 4-5

— test-only 9xzPS1IrWhg73+Ro55yF16eORLb4s6+yKdRHVA68GDSQpQUGVBg1irQU/0sgWNVODk5c4wCEvMdVuOG1wmfNQ5S0Rw8=
');
INSERT INTO "admin_audit_receipt" VALUES('01a2aa23-2f59-7291-8b70-63a83ba9e02d','litestar-audit receipt v1
log litestar-audit/43de30a0-647e-41ff-9199-ca1b3c36d4e5
tree 35 Bw5epegW0NGfNbHLDLlHC9seLXJzHdwC+1JxHa5a0dE=
recorded-as 01a2aa23-2f3d-7191-9f9d-7bf58a3afe40
removed changes 16-16
removed metadata 16-16

— test-only 9xzPS01+QVuKcc6MRAwUYfmhcqUyeETjoEUQGgD9ZUVG6kiy7v2K2cLyNCv4QdKSudX+HTdvnJ5ndfL6Fwj3glpIDwk=
');
CREATE TABLE admin_audit_reference (
            target INTEGER, position INTEGER, PRIMARY KEY (target, position)) WITHOUT ROWID;
INSERT INTO "admin_audit_reference" VALUES(-9160522193592654861,15);
INSERT INTO "admin_audit_reference" VALUES(-9160522193592654861,17);
INSERT INTO "admin_audit_reference" VALUES(-9160522193592654861,18);
INSERT INTO "admin_audit_reference" VALUES(-9160522193592654861,22);
INSERT INTO "admin_audit_reference" VALUES(-9160522193592654861,25);
INSERT INTO "admin_audit_reference" VALUES(4193719561739965112,22);
INSERT INTO "admin_audit_reference" VALUES(7072757700453458944,19);
INSERT INTO "admin_audit_reference" VALUES(7072757700453458944,20);
INSERT INTO "admin_audit_reference" VALUES(7072757700453458944,27);
INSERT INTO "admin_audit_reference" VALUES(7072757700453458944,28);
INSERT INTO "admin_audit_reference" VALUES(7072757700453458944,29);
CREATE TABLE admin_audit_seal (
            position         INTEGER PRIMARY KEY,
            entry_id         VARCHAR(36)  UNIQUE,
            leaf_hash        BLOB NOT NULL,
            actor_opening    BLOB,
            changes_opening  BLOB,
            metadata_opening BLOB,
            receipt_id       VARCHAR(36) 
        );
INSERT INTO "admin_audit_seal" VALUES(1,'01a2aa23-2db8-7083-a489-e89294d252ea',X'E8422CE235BACF44CAEE3AC96EB838EA8026B1F02DB8400DEDFAD6AFBF53882B',NULL,NULL,X'E9AF206879E2BD3EA13CF216C1E6D614',NULL);
INSERT INTO "admin_audit_seal" VALUES(2,'01a2aa23-2dc2-7b8a-b87b-508043b262a2',X'1EC08526B9652CA4D12A80F87BFC3FD7D7AD667D3AC3F14F1B16BD2E433079C4',NULL,NULL,X'1840B156CE110AE53EC46ED41F6E7DA2',NULL);
INSERT INTO "admin_audit_seal" VALUES(3,'01a2aa23-2dcd-7839-8fcc-c0e15f9cc538',X'0A018AEC7516FA96EFB446BFE59F1B7E844FA47BA592E45E255F28DCF88C6282',NULL,NULL,X'C48BA8B5A3D4827A06AE7AF83AE7255A',NULL);
INSERT INTO "admin_audit_seal" VALUES(4,NULL,X'819E9C7BC8D4A39DD502FF01AAFFC13A95154D946A30BF308394F655CB62DEE2',NULL,NULL,NULL,'01a2aa23-2f2e-70cc-afe9-3a383a501b68');
INSERT INTO "admin_audit_seal" VALUES(5,NULL,X'124FB7641590015672BF38E200CECE13B5370D21EE5665118E68A390774B324B',NULL,NULL,NULL,'01a2aa23-2f2e-70cc-afe9-3a383a501b68');
INSERT INTO "admin_audit_seal" VALUES(6,'old',X'EC89FC84E1F4BE225F063C550117F47E7CE8E2EDA08D0CACA1FEF72840752F60',X'1DED147AC43FB254512F7ACE96F264AD',NULL,X'8F6008EE7B0607616AC1E752569C7EEF',NULL);
INSERT INTO "admin_audit_seal" VALUES(7,'erased-actor',X'FC6B689EF1BCA52EBC79376B849F4992FD897FCD6B234B836EBB983479F52027',X'A675789AC45E474E9E7B6639FC8B705CC9A6272DC800D2EAFFC7FFB2A0FF648E',NULL,X'DBB6B327C823146697C98F7A3AC369806ED2C22541D7D785F5A4A432B96E6AB6','01a2aa23-2eb7-704d-86ed-4601e9538a67');
INSERT INTO "admin_audit_seal" VALUES(8,'custom',X'A1D336BAA4DB40478A648BF5AC696F66A613C71541FAEC0190641B237A78D380',X'24FFCBFF42AB99355716A3C08C6DC1B0',X'4E2376158DE1252B4E7B246E7537B190',NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(9,'denied',X'55857E47B5804F75D111B952D4CD4900EBE35EFC92B28CE43FB17269D178A22B',NULL,NULL,X'F631893E1BDC4905A9A937F816125810',NULL);
INSERT INTO "admin_audit_seal" VALUES(10,'bare',X'90CC2F4834961B280500130FF19E4AEBB06B5C8764766B9E4282B8DF19C3FFC7',NULL,NULL,NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(11,'of-1',X'2740527A70B8937413BD75DCF467B168937EFA0B0206A8D2196FCBFA4CF0E882',NULL,NULL,NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(12,NULL,X'24FFDA41EB6C91AFE01E57C2F7BFC731F4A55C52CA4F94E68335DF5AEB819B6D',NULL,NULL,NULL,'01a2aa23-2e7f-796c-9b77-b2376548b3f3');
INSERT INTO "admin_audit_seal" VALUES(13,'01a2aa23-2def-7e79-9719-68fb98972349',X'AC9B2BAAA4AB7A3F88C045F277D2C47DF003C582E65ABA50F5C50B9B2674B5CB',X'39DDD2569D62271AF3B5C7D6B6A1F755',X'555FA55B9E3079B1232ABAF85AA9B8CC',X'501ADDD1F33B4CAE5F8FA6E5CBE3C4DE',NULL);
INSERT INTO "admin_audit_seal" VALUES(14,'01a2aa23-2df4-7620-a197-ac0f9a685343',X'22A2A2F24439DA29906090A5396DB9667CD3674F0F27DB91468782F4BEC38976',X'713B974BB2F6F26EFA4D5B7EDD0A7C8C',X'6B0058344534B92194B6C33F76FF292B',X'B00125C104831805B250A9034A7BCA2F',NULL);
INSERT INTO "admin_audit_seal" VALUES(15,'01a2aa23-2dfa-7e35-8b05-9b3116116fb6',X'F7AD7C764987DD9B5E5C6C447076A14935351723A01500B404A28EB3970774D1',X'2949C27DAE59E4F9BF87F864AF155186',X'B70F9B50907EE6F7F490E9C5F0E5B148',X'EF82B1E4A59E973E93B6F3FBA06D7F99',NULL);
INSERT INTO "admin_audit_seal" VALUES(16,'01a2aa23-2dff-75fd-a091-5cac6ff155df',X'B539AE7CED7EBCC72AEB16015F717BB141452833E3712725DFB337D4C0D3F892',X'EE5EBECE7F6BE6B4221E41EB96C18FAB',X'B1AF2BD72E7C908788D7C6EBB8188D92EAC0CA65AF81BFE26AA15988D575F912',X'07F7166C6087AFCB631CB57CB7AB02542C7F4D59918B4CB515BBDDA9A1F4FD58','01a2aa23-2f59-7291-8b70-63a83ba9e02d');
INSERT INTO "admin_audit_seal" VALUES(17,'01a2aa23-2e03-7a4f-84b3-840252f35b27',X'AED28FECB266B0D20BEE037773B951B50CA0D9CAD8097C1F79F3D414EC92D8E3',X'057BA9809B08A82B40EC33B99AD52B6A',X'34EB898D034B21B370BA94E8EBF59904',X'7CC6A2F383634E82824F908C0E26C3F0',NULL);
INSERT INTO "admin_audit_seal" VALUES(18,'01a2aa23-2e07-7aa3-9bed-3fa5f64536b4',X'156CAAA244695FFC54349DA2E7C3030ED54C51081C4A397DE0D31BE32B1CB129',X'876F4CB29B774067196815C591442C39',X'F553248B86771CDF85F3C6978B4A6CF0',X'53AAA0A91098328E1C929C50183928D6',NULL);
INSERT INTO "admin_audit_seal" VALUES(19,'01a2aa23-2e0d-798c-8d13-40545869ffce',X'1F1805D1FF04FBA20E3009E00B2DC48D8ECE54837E85FCA21151163B75361D8B',X'0A067F475E02041186017A68888252BB',X'507956C7E2EBFC406EE35084D4688805',X'24D36D11EE0DE046ECBF1BD5FAEE723E',NULL);
INSERT INTO "admin_audit_seal" VALUES(20,'01a2aa23-2e11-781c-b737-b89832892de8',X'4071EF15287BA062A55F41BCC2FEA19462C8C55AE867EE680D71794E2B420501',X'F745661759B1B9A505B223724B0B3E38',X'CFE3A55A04015FA6859B0886119B613F',X'37C388B66B29BA1D3CB671E57E4F7152',NULL);
INSERT INTO "admin_audit_seal" VALUES(21,'01a2aa23-2e18-767a-abd3-7ccc7f587c9e',X'D441CF68A0EB7AFFC81647CC6912A53F01456CCF810D369957DCF39BF5EEF3D8',X'F0D0B2DDEF4F9D8CEC0928F0B9B25237',X'4A5EB3BC20155D966C71242CCAAC7B41',X'EE6F781D8F0315894699F14E38D25C9E',NULL);
INSERT INTO "admin_audit_seal" VALUES(22,'01a2aa23-2e1e-7d60-bd4d-9d2c4c2f378b',X'336ADCB051BEBE049B0D6C1A2276F52D2FAD58F0CBD7805F93CF7AA26AA5744A',X'A59CD5442A0ADA8565038A30E9857D9F',X'AFE15CE2C58C38625E22E378968587CF',X'D51E89FB1507E7C24FF492D8E391DB49',NULL);
INSERT INTO "admin_audit_seal" VALUES(23,'01a2aa23-2e1e-7bbd-873c-bc5891adc69d',X'C99DCDBB50FC6C95DD8630D2B57DF90E2CC930A8BB7992B07BE1C04F4E1A1BF9',NULL,NULL,NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(24,'01a2aa23-2e1e-73b2-b5d7-120db93cb5e7',X'D429613FFB240F5BA775AF2D22833489579C64EC819B82E8D2D1A43E2278021E',NULL,NULL,NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(25,'01a2aa23-2e29-753a-8780-e36e6b5e86a9',X'AD519D0BD2EEE7DA9D3AC69F5CBD33FFB962D1349BC7BE8240D6A2524730FFFF',X'5A219368835133B72D4A5BC5CAB7F86B',X'62F62BE495278AB02636B57FAC86618B',X'0B664D83BB3DB8C3D6208B6EDE63D5E5',NULL);
INSERT INTO "admin_audit_seal" VALUES(26,'01a2aa23-2e30-74a0-996e-dd93d67b38e4',X'0189C271E09D1D9B0BE085F29D6424DA9FE5FED1B545C740946AB0E3E0EA8147',NULL,NULL,X'8F5ED7751E41F1D3BC647A7B60117A96',NULL);
INSERT INTO "admin_audit_seal" VALUES(27,'01a2aa23-2e35-7f23-b8f8-4f73ee0ef495',X'418B5373011B505252C5504A57E83F78889C9DA5D5289C9697848E9A7233526F',X'EA5B0D96DB3105F407AE0E3F6F8B9344',X'AB3ADC7D61CA9B714629CC7C1611E46B',NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(28,'01a2aa23-2e39-7834-94bb-e45daf0bb6da',X'03CDC02ECDB8EC365384257166CB74096EDFFC8015D392701DA2B07747CC2343',X'EF4753A7EFE4B64155AA31DFD1433828',X'0A7B8046C2443B0852BC986EC0FFA58F',NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(29,'01a2aa23-2e49-71e9-92de-2917a0cf4c4e',X'3A2C3FD6013F1B572A37D014BAAB2C7E96DF14BEE7CC6DC77C7331B7F478C1D6',X'5EC05EB8E84603140FA2C86CC71CBBB7',X'E6D494CFCBE31157E2841042721ED37C',X'5C6879D6D52B9357CDEEF6C0F08D9C6D',NULL);
INSERT INTO "admin_audit_seal" VALUES(30,'01a2aa23-2e4b-75eb-a95f-732046b6b011',X'A8913CB4156492A8224F6A40529AA0A8387223701E78074DFC838267222F9FEC',X'45A2393EA006A4309F8CEC1E4C124B65',NULL,X'BF1BA86BACDA1AA9E31E17C5E7931A6F',NULL);
INSERT INTO "admin_audit_seal" VALUES(31,'01a2aa23-2e63-739d-b22c-f56497c7d279',X'B78E90F4C1C0B630CCE3D3AE3689DE953EBDFC70F2DD97E7116599043866E954',NULL,NULL,X'4EE3F88AC839CAA6B65F7A01F14D121D',NULL);
INSERT INTO "admin_audit_seal" VALUES(32,'01a2aa23-2e90-7037-89e9-0b9395ad57e6',X'D22ED9C98F4F203201D742C2A83A63DAA7565ABE72348B53E208E9308B088482',NULL,NULL,X'025DECDEF08641D4D122E0B34E063157',NULL);
INSERT INTO "admin_audit_seal" VALUES(33,'01a2aa23-2ee5-7c86-9d7d-e26449e56e9a',X'55045650216F6FBEF4F9D92DEE703E88D2B2E00A4383252973152D1AE6EA45FE',NULL,NULL,X'D527DB862DA74D12A76CF46B562688A3',NULL);
INSERT INTO "admin_audit_seal" VALUES(34,'01a2aa23-2f04-7e0b-a544-38f65206856b',X'7C1299F08C1CD219AE5A45688113674F1E7BE22FBCAFE78B6AEE04A1F76112A8',NULL,NULL,X'C927257682785A81E0DBAFA3A93B2033',NULL);
INSERT INTO "admin_audit_seal" VALUES(35,'01a2aa23-2f3d-7191-9f9d-7bf58a3afe40',X'C8CC4C1C875AB447DDC46AE0B9BD677AD00FDACF2D3993EE50A9710801E1DAD1',NULL,NULL,X'8B14241CF9E7E65A2C633999805404DE',NULL);
INSERT INTO "admin_audit_seal" VALUES(36,'01a2aa23-2f94-74e1-9f85-7924dcd0c10a',X'A9145E225A1F5B1FEDDF0D7A46C1C01523E844FEACF7F095F3514669EAEA5033',NULL,NULL,X'A107F13A6B94A174E4B1676C37428452',NULL);
CREATE TABLE admin_audit_subtree (node INTEGER PRIMARY KEY, hash BLOB NOT NULL);
CREATE TABLE admin_audit_tenant_total (
            tenant_id TEXT NOT NULL, day TEXT NOT NULL, counts BLOB NOT NULL,
            PRIMARY KEY (tenant_id, day));
CREATE TABLE admin_audit_total (
            kind    VARCHAR(8)  NOT NULL,
            day     VARCHAR(16)  NOT NULL,
            subject TEXT  NOT NULL,
            detail  TEXT  NOT NULL,
            entries INTEGER NOT NULL,
            PRIMARY KEY (kind, day, subject, detail)
        ) WITHOUT ROWID;
INSERT INTO "admin_audit_total" VALUES('model','2025-03-05','Invoice','read',1);
INSERT INTO "admin_audit_total" VALUES('model','2025-04-05','','login',1);
INSERT INTO "admin_audit_total" VALUES('model','2025-05-05','Invoice','invoice.approved',1);
INSERT INTO "admin_audit_total" VALUES('model','2025-06-05','','logout',1);
INSERT INTO "admin_audit_total" VALUES('model','2025-06-05','Invoice','delete',1);
INSERT INTO "admin_audit_total" VALUES('model','2025-07-01','','login',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','AuditLog','audit.erase',2);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','AuditLog','audit.key_retired',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','AuditLog','audit.purge',2);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','AuditLog','audit.undo',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','AuditLog','export',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','Customer','audit.tracking_started',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','Customer','create',4);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','Customer','delete',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','Customer','moved_in',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','Customer','moved_out',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','Customer','update',2);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','Note','audit.tracking_started',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','Note','create',3);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','Note','delete',2);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','Shop','audit.tracking_paused',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','Shop','audit.tracking_started',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-24','Shop','create',2);
CREATE TABLE customer (
	id INTEGER NOT NULL, 
	shop INTEGER NOT NULL, 
	name VARCHAR NOT NULL, 
	balance NUMERIC(8, 2), 
	settings JSON NOT NULL, 
	iban VARCHAR NOT NULL, 
	visits INTEGER NOT NULL, 
	PRIMARY KEY (id), 
	FOREIGN KEY(shop) REFERENCES shop (id)
);
INSERT INTO "customer" VALUES(1,1,'Renamed',0.1,'{"theme": "dark", "api_key": "sample-key"}','OTHER-IBAN',3);
INSERT INTO "customer" VALUES(2,1,'Erased',12.5,'{"theme": "dark", "api_key": "sample-key"}','SAMPLE-IBAN',0);
INSERT INTO "customer" VALUES(4,2,'Moved',12.5,'{"theme": "dark", "api_key": "sample-key"}','SAMPLE-IBAN',0);
CREATE TABLE migration (
        id       INTEGER PRIMARY KEY NOT NULL,
        name     VARCHAR(200) NOT NULL DEFAULT '',
        app_name VARCHAR(200) NOT NULL DEFAULT '',
        ran_on   TIMESTAMP NOT NULL DEFAULT current_timestamp
    );
INSERT INTO "migration" VALUES(1,'2026-12-21T00:00:00:000000','audit','2026-12-24 22:19:21.854847');
INSERT INTO "migration" VALUES(2,'2026-12-22T00:00:00:000000','audit','2026-12-24 22:19:21.873103');
CREATE TABLE note (
	id INTEGER NOT NULL, 
	customer INTEGER NOT NULL, 
	text VARCHAR NOT NULL, 
	PRIMARY KEY (id), 
	FOREIGN KEY(customer) REFERENCES customer (id) ON DELETE CASCADE
);
INSERT INTO "note" VALUES(1,1,'Comes back');
CREATE TABLE shop (
	id INTEGER NOT NULL, 
	name VARCHAR NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "shop" VALUES(1,'North');
INSERT INTO "shop" VALUES(2,'Unrecorded');
CREATE INDEX admin_audit_log_time ON admin_audit_log ("timestamp", action);
CREATE INDEX admin_audit_log_action ON admin_audit_log (action, model_name, "timestamp");
CREATE INDEX admin_audit_log_actor ON admin_audit_log (actor_id, action, "timestamp") WHERE actor_id IS NOT NULL;
CREATE INDEX admin_audit_log_email ON admin_audit_log (actor_email, action, "timestamp") WHERE actor_email IS NOT NULL;
CREATE INDEX admin_audit_log_model ON admin_audit_log (model_name, record_id, "timestamp") WHERE model_name IS NOT NULL;
CREATE INDEX admin_audit_log_record ON admin_audit_log (record_id, "timestamp") WHERE record_id IS NOT NULL;
CREATE INDEX admin_audit_log_address ON admin_audit_log (ip_address, "timestamp") WHERE ip_address IS NOT NULL;
CREATE INDEX admin_audit_log_request ON admin_audit_log (request_id, "timestamp") WHERE request_id IS NOT NULL;
CREATE INDEX admin_audit_log_outcome ON admin_audit_log (outcome, action, "timestamp") WHERE outcome <> 'success';
CREATE TRIGGER admin_audit_log_no_update BEFORE update ON admin_audit_log
                    WHEN NOT EXISTS (SELECT 1 FROM admin_audit_context WHERE removing) BEGIN SELECT RAISE(ABORT, 'The audit log is append-only. Remove entries with `litestar audit purge` or `litestar audit erase`.'); END;
CREATE TRIGGER admin_audit_log_no_delete BEFORE delete ON admin_audit_log
                    WHEN NOT EXISTS (SELECT 1 FROM admin_audit_context WHERE removing) BEGIN SELECT RAISE(ABORT, 'The audit log is append-only. Remove entries with `litestar audit purge` or `litestar audit erase`.'); END;
CREATE TRIGGER admin_audit_seal_no_update BEFORE update ON admin_audit_seal
                    WHEN NOT EXISTS (SELECT 1 FROM admin_audit_context WHERE removing) BEGIN SELECT RAISE(ABORT, 'The audit log is append-only. Remove entries with `litestar audit purge` or `litestar audit erase`.'); END;
CREATE TRIGGER admin_audit_seal_no_delete BEFORE delete ON admin_audit_seal
                    WHEN NOT EXISTS (SELECT 1 FROM admin_audit_context WHERE removing) BEGIN SELECT RAISE(ABORT, 'The audit log is append-only. Remove entries with `litestar audit purge` or `litestar audit erase`.'); END;
CREATE TRIGGER admin_audit_checkpoint_no_update BEFORE update ON admin_audit_checkpoint
                    WHEN NOT EXISTS (SELECT 1 FROM admin_audit_context WHERE removing) BEGIN SELECT RAISE(ABORT, 'The audit log is append-only. Remove entries with `litestar audit purge` or `litestar audit erase`.'); END;
CREATE TRIGGER admin_audit_checkpoint_no_delete BEFORE delete ON admin_audit_checkpoint
                    WHEN NOT EXISTS (SELECT 1 FROM admin_audit_context WHERE removing) BEGIN SELECT RAISE(ABORT, 'The audit log is append-only. Remove entries with `litestar audit purge` or `litestar audit erase`.'); END;
CREATE TRIGGER admin_audit_receipt_no_update BEFORE update ON admin_audit_receipt
                    WHEN NOT EXISTS (SELECT 1 FROM admin_audit_context WHERE removing) BEGIN SELECT RAISE(ABORT, 'The audit log is append-only. Remove entries with `litestar audit purge` or `litestar audit erase`.'); END;
CREATE TRIGGER admin_audit_receipt_no_delete BEFORE delete ON admin_audit_receipt
                    WHEN NOT EXISTS (SELECT 1 FROM admin_audit_context WHERE removing) BEGIN SELECT RAISE(ABORT, 'The audit log is append-only. Remove entries with `litestar audit purge` or `litestar audit erase`.'); END;
CREATE TRIGGER admin_audit_log_no_replace BEFORE INSERT ON admin_audit_log
            WHEN EXISTS (SELECT 1 FROM admin_audit_log WHERE id = NEW.id)
              OR (NEW.rowid <> -1 AND EXISTS (SELECT 1 FROM admin_audit_log WHERE rowid = NEW.rowid))
            BEGIN SELECT RAISE(ABORT, 'The audit log is append-only. Remove entries with `litestar audit purge` or `litestar audit erase`.'); END;
CREATE INDEX admin_audit_log_tenant ON admin_audit_log (tenant_id, "timestamp") WHERE tenant_id IS NOT NULL;
CREATE INDEX admin_audit_log_tenant_action ON admin_audit_log (tenant_id, action, model_name, "timestamp") WHERE tenant_id IS NOT NULL;
CREATE TRIGGER admin_audit_track_INSERT_7309ff7dca13 AFTER INSERT ON "shop" BEGIN
    /* plan: {"model":"Shop","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["name","name","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{},"storage":{"id":{"kind":"integer"},"name":{"kind":"text"}},"tenant":{"column":"id","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"shop","foreign_keys":[],"choices":{},"label":{"paths":[["name"]],"texts":["",""]},"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
    INSERT INTO admin_audit_log ("id", "origin", "tenant_id", "timestamp", "action", "model_name", "outcome", "record_id", "changes", "metadata", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655), 'trigger', iif(step = 'audit.tracking_paused', NULL, row_tenant),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        step, 'Shop', 'success',
        iif(step = 'audit.tracking_paused', NULL, row_id),
        iif(step = 'create', '{' || coalesce(changes, '') || '}', NULL),
        iif(step = 'audit.tracking_paused', ('{' || substr(c.metadata, 23)), iif(c.slot, c.metadata, '{"source":"outside"}')),
        c.actor_id, c.actor_email, c.ip_address, c.user_agent, c.request_id
    FROM (
        SELECT group_concat(field || ':{"old":' || iif(kind = 'mask', '"***"', 'null') || ',"new":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN now IS NULL THEN 'null'
        WHEN now IN (9e999, -9e999) THEN iif(now > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(now) IN ('integer', 'real') THEN quote(now)
        ELSE json_quote(CASE typeof(now) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(now) > 65536 THEN substr('\x' || lower(hex(substr(now, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(now)) || ' characters]' ELSE '\x' || lower(hex(substr(now, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now)) > 65536 THEN substr(CAST(now AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now))) || ' characters]' ELSE CAST(now AS TEXT) END END) END || '}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', NULL, +NEW."id"),
            ('"name"', 'plain', NULL, +NEW."name")))) CROSS JOIN (SELECT CAST(NEW."id" AS TEXT) AS row_id, nullif(CAST(NEW."id" AS TEXT) COLLATE BINARY, '') AS row_tenant)
        CROSS JOIN (SELECT 'audit.tracking_paused' AS step UNION ALL SELECT 'create' AS step LIMIT 9) LEFT JOIN admin_audit_context AS c
    WHERE iif(coalesce(substr(c.metadata, 1, 22), '') = '{"audit.paused": true,', step = 'audit.tracking_paused' AND NOT EXISTS (
        SELECT 1 FROM admin_audit_log AS p
        WHERE p.rowid = (SELECT rowid FROM admin_audit_log WHERE action = 'audit.tracking_paused' AND model_name = 'Shop'
                         ORDER BY "timestamp" DESC, rowid DESC LIMIT 1)
          AND p.request_id IS c.request_id AND p.actor_id IS c.actor_id AND p.actor_email IS c.actor_email
          AND p.metadata = ('{' || substr(c.metadata, 23))
          AND NOT EXISTS (
            SELECT 1 FROM admin_audit_log
            WHERE model_name = 'Shop' AND record_id IN (row_id)
              AND "timestamp" >= p."timestamp" AND rowid > p.rowid)),
        CASE step WHEN 'create' THEN 1 END);
END;
CREATE TRIGGER admin_audit_track_UPDATE_7309ff7dca13 AFTER UPDATE ON "shop" BEGIN
    /* plan: {"model":"Shop","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["name","name","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{},"storage":{"id":{"kind":"integer"},"name":{"kind":"text"}},"tenant":{"column":"id","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"shop","foreign_keys":[],"choices":{},"label":{"paths":[["name"]],"texts":["",""]},"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
    INSERT INTO admin_audit_log ("id", "origin", "tenant_id", "timestamp", "action", "model_name", "outcome", "record_id", "changes", "metadata", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655), 'trigger', iif(step = 'audit.tracking_paused', NULL, iif(step = 'moved_out', old_tenant, iif(old_tenant IS row_tenant COLLATE BINARY OR step IN ('moved_out', 'moved_in'), row_tenant, NULL))),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        step, 'Shop', 'success',
        iif(step = 'audit.tracking_paused', NULL, iif(step = 'moved_out', old_id, iif(step = 'key_change', old_id, row_id))),
        iif(step = 'update', '{' || coalesce(changes, '') || '}', NULL),
        iif(step = 'audit.tracking_paused', ('{' || substr(c.metadata, 23)), iif(step IN ('moved_out', 'moved_in'), NULL, iif(old_id IS NOT row_id COLLATE BINARY, json_set(coalesce(iif(c.slot, c.metadata, '{"source":"outside"}'), '{}'), iif(step = 'key_change', '$.new_record_id', '$.old_record_id'), iif(step = 'key_change', row_id, old_id)), iif(c.slot, c.metadata, '{"source":"outside"}')))),
        iif(step IN ('moved_out', 'moved_in'), NULL, c.actor_id), iif(step IN ('moved_out', 'moved_in'), NULL, c.actor_email), iif(step IN ('moved_out', 'moved_in'), NULL, c.ip_address), iif(step IN ('moved_out', 'moved_in'), NULL, c.user_agent), iif(step IN ('moved_out', 'moved_in'), NULL, c.request_id)
    FROM (
        SELECT group_concat(iif(is_new, '"new":', field || ':{"old":') || CASE WHEN kind = 'mask' THEN '"***"' WHEN own IS NULL THEN 'null'
        WHEN own IN (9e999, -9e999) THEN iif(own > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(own) IN ('integer', 'real') THEN quote(own)
        ELSE json_quote(CASE typeof(own) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(own) > 65536 THEN substr('\x' || lower(hex(substr(own, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(own)) || ' characters]' ELSE '\x' || lower(hex(substr(own, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(own AS BLOB)) > 262144 AND length(own) <= 65536, length(CAST(own AS BLOB)), length(own)) > 65536 THEN substr(CAST(own AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(own AS BLOB)) > 262144 AND length(own) <= 65536, length(CAST(own AS BLOB)), length(own))) || ' characters]' ELSE CAST(own AS TEXT) END END) END
            || iif(is_new, '}', '')) AS changes
        FROM (SELECT field, kind, is_new, iif(is_new, now, was) AS own, iif(is_new, was, now) AS other
            FROM (SELECT * FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', +OLD."id", +NEW."id"),
            ('"name"', 'plain', +OLD."name", +NEW."name")))
                  WHERE was IS NOT now COLLATE BINARY 
                  LIMIT -1 OFFSET 0)
            CROSS JOIN (SELECT 0 AS is_new UNION ALL SELECT 1 LIMIT 2) LIMIT -1 OFFSET 0)) CROSS JOIN (SELECT CAST(NEW."id" AS TEXT) AS row_id, CAST(OLD."id" AS TEXT) AS old_id, nullif(CAST(NEW."id" AS TEXT) COLLATE BINARY, '') AS row_tenant, nullif(CAST(OLD."id" AS TEXT) COLLATE BINARY, '') AS old_tenant)
        CROSS JOIN (SELECT 'audit.tracking_paused' AS step UNION ALL SELECT 'key_change' AS step UNION ALL SELECT 'update' AS step UNION ALL SELECT 'moved_out' AS step UNION ALL SELECT 'moved_in' AS step LIMIT 9) LEFT JOIN admin_audit_context AS c
    WHERE iif(coalesce(substr(c.metadata, 1, 22), '') = '{"audit.paused": true,', step = 'audit.tracking_paused' AND NOT EXISTS (
        SELECT 1 FROM admin_audit_log AS p
        WHERE p.rowid = (SELECT rowid FROM admin_audit_log WHERE action = 'audit.tracking_paused' AND model_name = 'Shop'
                         ORDER BY "timestamp" DESC, rowid DESC LIMIT 1)
          AND p.request_id IS c.request_id AND p.actor_id IS c.actor_id AND p.actor_email IS c.actor_email
          AND p.metadata = ('{' || substr(c.metadata, 23))
          AND NOT EXISTS (
            SELECT 1 FROM admin_audit_log
            WHERE model_name = 'Shop' AND record_id IN (old_id, row_id)
              AND "timestamp" >= p."timestamp" AND rowid > p.rowid)),
        CASE step WHEN 'key_change' THEN old_id IS NOT row_id COLLATE BINARY WHEN 'update' THEN changes IS NOT NULL OR old_id IS NOT row_id COLLATE BINARY WHEN 'moved_out' THEN old_tenant IS NOT NULL AND NOT (old_tenant IS row_tenant COLLATE BINARY) WHEN 'moved_in' THEN row_tenant IS NOT NULL AND NOT (old_tenant IS row_tenant COLLATE BINARY) END);
END;
CREATE TRIGGER admin_audit_track_DELETE_7309ff7dca13 AFTER DELETE ON "shop" BEGIN
    /* plan: {"model":"Shop","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["name","name","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{},"storage":{"id":{"kind":"integer"},"name":{"kind":"text"}},"tenant":{"column":"id","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"shop","foreign_keys":[],"choices":{},"label":{"paths":[["name"]],"texts":["",""]},"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
    INSERT INTO admin_audit_log ("id", "origin", "tenant_id", "timestamp", "action", "model_name", "outcome", "record_id", "changes", "metadata", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655), 'trigger', iif(step = 'audit.tracking_paused', NULL, row_tenant),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        step, 'Shop', 'success',
        iif(step = 'audit.tracking_paused', NULL, row_id),
        iif(step = 'delete', '{' || coalesce(changes, '') || '}', NULL),
        iif(step = 'audit.tracking_paused', ('{' || substr(c.metadata, 23)), iif(c.slot, c.metadata, '{"source":"outside"}')),
        c.actor_id, c.actor_email, c.ip_address, c.user_agent, c.request_id
    FROM (
        SELECT group_concat(field || ':{"old":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN was IS NULL THEN 'null'
        WHEN was IN (9e999, -9e999) THEN iif(was > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(was) IN ('integer', 'real') THEN quote(was)
        ELSE json_quote(CASE typeof(was) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(was) > 65536 THEN substr('\x' || lower(hex(substr(was, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(was)) || ' characters]' ELSE '\x' || lower(hex(substr(was, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was)) > 65536 THEN substr(CAST(was AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was))) || ' characters]' ELSE CAST(was AS TEXT) END END) END || ',"new":' || iif(kind = 'mask', '"***"', 'null') || '}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', +OLD."id", NULL),
            ('"name"', 'plain', +OLD."name", NULL)))) CROSS JOIN (SELECT CAST(OLD."id" AS TEXT) AS row_id, nullif(CAST(OLD."id" AS TEXT) COLLATE BINARY, '') AS row_tenant)
        CROSS JOIN (SELECT 'audit.tracking_paused' AS step UNION ALL SELECT 'delete' AS step LIMIT 9) LEFT JOIN admin_audit_context AS c
    WHERE iif(coalesce(substr(c.metadata, 1, 22), '') = '{"audit.paused": true,', step = 'audit.tracking_paused' AND NOT EXISTS (
        SELECT 1 FROM admin_audit_log AS p
        WHERE p.rowid = (SELECT rowid FROM admin_audit_log WHERE action = 'audit.tracking_paused' AND model_name = 'Shop'
                         ORDER BY "timestamp" DESC, rowid DESC LIMIT 1)
          AND p.request_id IS c.request_id AND p.actor_id IS c.actor_id AND p.actor_email IS c.actor_email
          AND p.metadata = ('{' || substr(c.metadata, 23))
          AND NOT EXISTS (
            SELECT 1 FROM admin_audit_log
            WHERE model_name = 'Shop' AND record_id IN (row_id)
              AND "timestamp" >= p."timestamp" AND rowid > p.rowid)),
        CASE step WHEN 'delete' THEN 1 END);
END;
CREATE TRIGGER admin_audit_track_INSERT_485e76ed68b2 AFTER INSERT ON "customer" BEGIN
    /* plan: {"model":"Customer","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["shop","shop","log",null,0],["name","name","log",null,0],["balance","balance","log",2,0],["settings","settings","log",null,0],["iban","iban","mask",null,0],["visits","visits","skip",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":["settings"],"identities":{},"storage":{"id":{"kind":"integer"},"shop":{"kind":"integer"},"name":{"kind":"text"},"balance":{"kind":"decimal","scale":2},"settings":{"kind":"json"},"iban":{"kind":"text"},"visits":{"kind":"integer"}},"tenant":{"column":"shop","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"customer","foreign_keys":[{"columns":["shop"],"schema":null,"table":"shop","target_columns":["id"],"on_delete":"NO ACTION"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
    INSERT INTO admin_audit_log ("id", "origin", "tenant_id", "timestamp", "action", "model_name", "outcome", "record_id", "changes", "metadata", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655), 'trigger', iif(step = 'audit.tracking_paused', NULL, row_tenant),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        step, 'Customer', 'success',
        iif(step = 'audit.tracking_paused', NULL, row_id),
        iif(step = 'create', '{' || coalesce(changes, '') || '}', NULL),
        iif(step = 'audit.tracking_paused', ('{' || substr(c.metadata, 23)), iif(c.slot, c.metadata, '{"source":"outside"}')),
        c.actor_id, c.actor_email, c.ip_address, c.user_agent, c.request_id
    FROM (
        SELECT group_concat(field || ':{"old":' || iif(kind = 'mask', '"***"', 'null') || ',"new":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN now IS NULL THEN 'null' WHEN kind = 'json' AND typeof(now) IN ('text', 'blob') THEN CASE WHEN length(CAST(now AS TEXT)) > 65536 THEN json_quote('…[cut from ' || (length(CAST(now AS TEXT))) || ' characters]')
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
                WHEN w.atom = 0 THEN instr(replace(replace(replace(replace(replace(replace(replace(replace(lower(k.atom), '_', ''), '-', ''), '.', ''), ' ', ''), 'secretary', ' '), 'secretari', ' '), 'tokenize', ' '), 'tokeniza', ' '), w.key) ELSE ' ' || k.atom || ' ' GLOB '*[^A-Za-z]' || w.key || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*' || upper(substr(w.key, 1, 1)) || substr(w.key, 2) || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[^A-Z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[A-Z][a-z]*' END)) END WHEN kind = 'rounded2' AND typeof(now) IN ('integer', 'real') AND now NOT IN (9e999, -9e999) THEN json_quote(CASE WHEN typeof(now) = 'integer' THEN now || '.00'
        WHEN CAST(now AS TEXT) NOT GLOB '*e*' AND length(CAST(now AS TEXT)) - instr(CAST(now AS TEXT), '.') <= 2 THEN CAST(now AS TEXT) || substr('.00', 2 + length(CAST(now AS TEXT)) - instr(CAST(now AS TEXT), '.'))
        ELSE printf('%.2f', now) END)
        WHEN now IN (9e999, -9e999) THEN iif(now > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(now) IN ('integer', 'real') THEN quote(now)
        ELSE json_quote(CASE typeof(now) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(now) > 65536 THEN substr('\x' || lower(hex(substr(now, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(now)) || ' characters]' ELSE '\x' || lower(hex(substr(now, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now)) > 65536 THEN substr(CAST(now AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now))) || ' characters]' ELSE CAST(now AS TEXT) END END) END || '}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', NULL, +NEW."id"),
            ('"shop"', 'plain', NULL, +NEW."shop"),
            ('"name"', 'plain', NULL, +NEW."name"),
            ('"balance"', 'rounded2', NULL, +NEW."balance"),
            ('"settings"', 'json', NULL, +NEW."settings"),
            ('"iban"', 'mask', NULL, +NEW."iban")))) CROSS JOIN (SELECT CAST(NEW."id" AS TEXT) AS row_id, nullif(CAST(NEW."shop" AS TEXT) COLLATE BINARY, '') AS row_tenant)
        CROSS JOIN (SELECT 'audit.tracking_paused' AS step UNION ALL SELECT 'create' AS step LIMIT 9) LEFT JOIN admin_audit_context AS c
    WHERE iif(coalesce(substr(c.metadata, 1, 22), '') = '{"audit.paused": true,', step = 'audit.tracking_paused' AND NOT EXISTS (
        SELECT 1 FROM admin_audit_log AS p
        WHERE p.rowid = (SELECT rowid FROM admin_audit_log WHERE action = 'audit.tracking_paused' AND model_name = 'Customer'
                         ORDER BY "timestamp" DESC, rowid DESC LIMIT 1)
          AND p.request_id IS c.request_id AND p.actor_id IS c.actor_id AND p.actor_email IS c.actor_email
          AND p.metadata = ('{' || substr(c.metadata, 23))
          AND NOT EXISTS (
            SELECT 1 FROM admin_audit_log
            WHERE model_name = 'Customer' AND record_id IN (row_id)
              AND "timestamp" >= p."timestamp" AND rowid > p.rowid)),
        CASE step WHEN 'create' THEN 1 END);
END;
CREATE TRIGGER admin_audit_track_UPDATE_485e76ed68b2 AFTER UPDATE ON "customer" BEGIN
    /* plan: {"model":"Customer","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["shop","shop","log",null,0],["name","name","log",null,0],["balance","balance","log",2,0],["settings","settings","log",null,0],["iban","iban","mask",null,0],["visits","visits","skip",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":["settings"],"identities":{},"storage":{"id":{"kind":"integer"},"shop":{"kind":"integer"},"name":{"kind":"text"},"balance":{"kind":"decimal","scale":2},"settings":{"kind":"json"},"iban":{"kind":"text"},"visits":{"kind":"integer"}},"tenant":{"column":"shop","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"customer","foreign_keys":[{"columns":["shop"],"schema":null,"table":"shop","target_columns":["id"],"on_delete":"NO ACTION"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
    INSERT INTO admin_audit_log ("id", "origin", "tenant_id", "timestamp", "action", "model_name", "outcome", "record_id", "changes", "metadata", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655), 'trigger', iif(step = 'audit.tracking_paused', NULL, iif(step = 'moved_out', old_tenant, iif(old_tenant IS row_tenant COLLATE BINARY OR step IN ('moved_out', 'moved_in'), row_tenant, NULL))),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        step, 'Customer', 'success',
        iif(step = 'audit.tracking_paused', NULL, iif(step = 'moved_out', old_id, iif(step = 'key_change', old_id, row_id))),
        iif(step = 'update', '{' || coalesce(changes, '') || '}', NULL),
        iif(step = 'audit.tracking_paused', ('{' || substr(c.metadata, 23)), iif(step IN ('moved_out', 'moved_in'), NULL, iif(old_id IS NOT row_id COLLATE BINARY, json_set(coalesce(iif(c.slot, c.metadata, '{"source":"outside"}'), '{}'), iif(step = 'key_change', '$.new_record_id', '$.old_record_id'), iif(step = 'key_change', row_id, old_id)), iif(c.slot, c.metadata, '{"source":"outside"}')))),
        iif(step IN ('moved_out', 'moved_in'), NULL, c.actor_id), iif(step IN ('moved_out', 'moved_in'), NULL, c.actor_email), iif(step IN ('moved_out', 'moved_in'), NULL, c.ip_address), iif(step IN ('moved_out', 'moved_in'), NULL, c.user_agent), iif(step IN ('moved_out', 'moved_in'), NULL, c.request_id)
    FROM (
        SELECT group_concat(iif(is_new, '"new":', field || ':{"old":') || CASE WHEN kind = 'mask' THEN '"***"' WHEN own IS NULL THEN 'null' WHEN kind = 'json' AND typeof(own) IN ('text', 'blob') THEN CASE WHEN length(CAST(own AS TEXT)) > 65536 THEN json_quote('…[cut from ' || (length(CAST(own AS TEXT))) || ' characters]')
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
                WHEN w.atom = 0 THEN instr(replace(replace(replace(replace(replace(replace(replace(replace(lower(k.atom), '_', ''), '-', ''), '.', ''), ' ', ''), 'secretary', ' '), 'secretari', ' '), 'tokenize', ' '), 'tokeniza', ' '), w.key) ELSE ' ' || k.atom || ' ' GLOB '*[^A-Za-z]' || w.key || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*' || upper(substr(w.key, 1, 1)) || substr(w.key, 2) || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[^A-Z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[A-Z][a-z]*' END)) END WHEN kind = 'rounded2' AND typeof(own) IN ('integer', 'real') AND own NOT IN (9e999, -9e999) THEN json_quote(CASE WHEN typeof(own) = 'integer' THEN own || '.00'
        WHEN CAST(own AS TEXT) NOT GLOB '*e*' AND length(CAST(own AS TEXT)) - instr(CAST(own AS TEXT), '.') <= 2 THEN CAST(own AS TEXT) || substr('.00', 2 + length(CAST(own AS TEXT)) - instr(CAST(own AS TEXT), '.'))
        ELSE printf('%.2f', own) END)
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
            ('"name"', 'plain', +OLD."name", +NEW."name"),
            ('"balance"', 'rounded2', +OLD."balance", +NEW."balance"),
            ('"settings"', 'json', +OLD."settings", +NEW."settings"),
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
        WHERE p.rowid = (SELECT rowid FROM admin_audit_log WHERE action = 'audit.tracking_paused' AND model_name = 'Customer'
                         ORDER BY "timestamp" DESC, rowid DESC LIMIT 1)
          AND p.request_id IS c.request_id AND p.actor_id IS c.actor_id AND p.actor_email IS c.actor_email
          AND p.metadata = ('{' || substr(c.metadata, 23))
          AND NOT EXISTS (
            SELECT 1 FROM admin_audit_log
            WHERE model_name = 'Customer' AND record_id IN (old_id, row_id)
              AND "timestamp" >= p."timestamp" AND rowid > p.rowid)),
        CASE step WHEN 'key_change' THEN old_id IS NOT row_id COLLATE BINARY WHEN 'update' THEN changes IS NOT NULL OR old_id IS NOT row_id COLLATE BINARY WHEN 'moved_out' THEN old_tenant IS NOT NULL AND NOT (old_tenant IS row_tenant COLLATE BINARY) WHEN 'moved_in' THEN row_tenant IS NOT NULL AND NOT (old_tenant IS row_tenant COLLATE BINARY) END);
END;
CREATE TRIGGER admin_audit_track_DELETE_485e76ed68b2 AFTER DELETE ON "customer" BEGIN
    /* plan: {"model":"Customer","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["shop","shop","log",null,0],["name","name","log",null,0],["balance","balance","log",2,0],["settings","settings","log",null,0],["iban","iban","mask",null,0],["visits","visits","skip",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":["settings"],"identities":{},"storage":{"id":{"kind":"integer"},"shop":{"kind":"integer"},"name":{"kind":"text"},"balance":{"kind":"decimal","scale":2},"settings":{"kind":"json"},"iban":{"kind":"text"},"visits":{"kind":"integer"}},"tenant":{"column":"shop","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"customer","foreign_keys":[{"columns":["shop"],"schema":null,"table":"shop","target_columns":["id"],"on_delete":"NO ACTION"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
    INSERT INTO admin_audit_log ("id", "origin", "tenant_id", "timestamp", "action", "model_name", "outcome", "record_id", "changes", "metadata", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655), 'trigger', iif(step = 'audit.tracking_paused', NULL, row_tenant),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        step, 'Customer', 'success',
        iif(step = 'audit.tracking_paused', NULL, row_id),
        iif(step = 'delete', '{' || coalesce(changes, '') || '}', NULL),
        iif(step = 'audit.tracking_paused', ('{' || substr(c.metadata, 23)), iif(c.slot, c.metadata, '{"source":"outside"}')),
        c.actor_id, c.actor_email, c.ip_address, c.user_agent, c.request_id
    FROM (
        SELECT group_concat(field || ':{"old":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN was IS NULL THEN 'null' WHEN kind = 'json' AND typeof(was) IN ('text', 'blob') THEN CASE WHEN length(CAST(was AS TEXT)) > 65536 THEN json_quote('…[cut from ' || (length(CAST(was AS TEXT))) || ' characters]')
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
                WHEN w.atom = 0 THEN instr(replace(replace(replace(replace(replace(replace(replace(replace(lower(k.atom), '_', ''), '-', ''), '.', ''), ' ', ''), 'secretary', ' '), 'secretari', ' '), 'tokenize', ' '), 'tokeniza', ' '), w.key) ELSE ' ' || k.atom || ' ' GLOB '*[^A-Za-z]' || w.key || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*' || upper(substr(w.key, 1, 1)) || substr(w.key, 2) || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[^A-Z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[A-Z][a-z]*' END)) END WHEN kind = 'rounded2' AND typeof(was) IN ('integer', 'real') AND was NOT IN (9e999, -9e999) THEN json_quote(CASE WHEN typeof(was) = 'integer' THEN was || '.00'
        WHEN CAST(was AS TEXT) NOT GLOB '*e*' AND length(CAST(was AS TEXT)) - instr(CAST(was AS TEXT), '.') <= 2 THEN CAST(was AS TEXT) || substr('.00', 2 + length(CAST(was AS TEXT)) - instr(CAST(was AS TEXT), '.'))
        ELSE printf('%.2f', was) END)
        WHEN was IN (9e999, -9e999) THEN iif(was > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(was) IN ('integer', 'real') THEN quote(was)
        ELSE json_quote(CASE typeof(was) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(was) > 65536 THEN substr('\x' || lower(hex(substr(was, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(was)) || ' characters]' ELSE '\x' || lower(hex(substr(was, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was)) > 65536 THEN substr(CAST(was AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was))) || ' characters]' ELSE CAST(was AS TEXT) END END) END || ',"new":' || iif(kind = 'mask', '"***"', 'null') || '}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', +OLD."id", NULL),
            ('"shop"', 'plain', +OLD."shop", NULL),
            ('"name"', 'plain', +OLD."name", NULL),
            ('"balance"', 'rounded2', +OLD."balance", NULL),
            ('"settings"', 'json', +OLD."settings", NULL),
            ('"iban"', 'mask', +OLD."iban", NULL)))) CROSS JOIN (SELECT CAST(OLD."id" AS TEXT) AS row_id, nullif(CAST(OLD."shop" AS TEXT) COLLATE BINARY, '') AS row_tenant)
        CROSS JOIN (SELECT 'audit.tracking_paused' AS step UNION ALL SELECT 'delete' AS step LIMIT 9) LEFT JOIN admin_audit_context AS c
    WHERE iif(coalesce(substr(c.metadata, 1, 22), '') = '{"audit.paused": true,', step = 'audit.tracking_paused' AND NOT EXISTS (
        SELECT 1 FROM admin_audit_log AS p
        WHERE p.rowid = (SELECT rowid FROM admin_audit_log WHERE action = 'audit.tracking_paused' AND model_name = 'Customer'
                         ORDER BY "timestamp" DESC, rowid DESC LIMIT 1)
          AND p.request_id IS c.request_id AND p.actor_id IS c.actor_id AND p.actor_email IS c.actor_email
          AND p.metadata = ('{' || substr(c.metadata, 23))
          AND NOT EXISTS (
            SELECT 1 FROM admin_audit_log
            WHERE model_name = 'Customer' AND record_id IN (row_id)
              AND "timestamp" >= p."timestamp" AND rowid > p.rowid)),
        CASE step WHEN 'delete' THEN 1 END);
END;
CREATE TRIGGER admin_audit_track_INSERT_4c6f4c7d46e3 AFTER INSERT ON "note" BEGIN
    /* plan: {"model":"Note","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["customer","customer","log",null,0],["text","text","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{},"storage":{"id":{"kind":"integer"},"customer":{"kind":"integer"},"text":{"kind":"text"}}} */
/* notes: {"schema":null,"table":"note","foreign_keys":[{"columns":["customer"],"schema":null,"table":"customer","target_columns":["id"],"on_delete":"CASCADE"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
    INSERT INTO admin_audit_log ("id", "origin", "tenant_id", "timestamp", "action", "model_name", "outcome", "record_id", "changes", "metadata", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655), 'trigger', iif(step = 'audit.tracking_paused', NULL, c.tenant_id),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        step, 'Note', 'success',
        iif(step = 'audit.tracking_paused', NULL, row_id),
        iif(step = 'create', '{' || coalesce(changes, '') || '}', NULL),
        iif(step = 'audit.tracking_paused', ('{' || substr(c.metadata, 23)), iif(c.slot, c.metadata, '{"source":"outside"}')),
        c.actor_id, c.actor_email, c.ip_address, c.user_agent, c.request_id
    FROM (
        SELECT group_concat(field || ':{"old":' || iif(kind = 'mask', '"***"', 'null') || ',"new":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN now IS NULL THEN 'null'
        WHEN now IN (9e999, -9e999) THEN iif(now > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(now) IN ('integer', 'real') THEN quote(now)
        ELSE json_quote(CASE typeof(now) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(now) > 65536 THEN substr('\x' || lower(hex(substr(now, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(now)) || ' characters]' ELSE '\x' || lower(hex(substr(now, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now)) > 65536 THEN substr(CAST(now AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now))) || ' characters]' ELSE CAST(now AS TEXT) END END) END || '}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', NULL, +NEW."id"),
            ('"customer"', 'plain', NULL, +NEW."customer"),
            ('"text"', 'plain', NULL, +NEW."text")))) CROSS JOIN (SELECT CAST(NEW."id" AS TEXT) AS row_id)
        CROSS JOIN (SELECT 'audit.tracking_paused' AS step UNION ALL SELECT 'create' AS step LIMIT 9) LEFT JOIN admin_audit_context AS c
    WHERE iif(coalesce(substr(c.metadata, 1, 22), '') = '{"audit.paused": true,', step = 'audit.tracking_paused' AND NOT EXISTS (
        SELECT 1 FROM admin_audit_log AS p
        WHERE p.rowid = (SELECT rowid FROM admin_audit_log WHERE action = 'audit.tracking_paused' AND model_name = 'Note'
                         ORDER BY "timestamp" DESC, rowid DESC LIMIT 1)
          AND p.request_id IS c.request_id AND p.actor_id IS c.actor_id AND p.actor_email IS c.actor_email
          AND p.metadata = ('{' || substr(c.metadata, 23))
          AND NOT EXISTS (
            SELECT 1 FROM admin_audit_log
            WHERE model_name = 'Note' AND record_id IN (row_id)
              AND "timestamp" >= p."timestamp" AND rowid > p.rowid)),
        CASE step WHEN 'create' THEN 1 END);
END;
CREATE TRIGGER admin_audit_track_UPDATE_4c6f4c7d46e3 AFTER UPDATE ON "note" BEGIN
    /* plan: {"model":"Note","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["customer","customer","log",null,0],["text","text","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{},"storage":{"id":{"kind":"integer"},"customer":{"kind":"integer"},"text":{"kind":"text"}}} */
/* notes: {"schema":null,"table":"note","foreign_keys":[{"columns":["customer"],"schema":null,"table":"customer","target_columns":["id"],"on_delete":"CASCADE"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
    INSERT INTO admin_audit_log ("id", "origin", "tenant_id", "timestamp", "action", "model_name", "outcome", "record_id", "changes", "metadata", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655), 'trigger', iif(step = 'audit.tracking_paused', NULL, c.tenant_id),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        step, 'Note', 'success',
        iif(step = 'audit.tracking_paused', NULL, iif(step = 'key_change', old_id, row_id)),
        iif(step = 'update', '{' || coalesce(changes, '') || '}', NULL),
        iif(step = 'audit.tracking_paused', ('{' || substr(c.metadata, 23)), iif(old_id IS NOT row_id COLLATE BINARY, json_set(coalesce(iif(c.slot, c.metadata, '{"source":"outside"}'), '{}'), iif(step = 'key_change', '$.new_record_id', '$.old_record_id'), iif(step = 'key_change', row_id, old_id)), iif(c.slot, c.metadata, '{"source":"outside"}'))),
        c.actor_id, c.actor_email, c.ip_address, c.user_agent, c.request_id
    FROM (
        SELECT group_concat(iif(is_new, '"new":', field || ':{"old":') || CASE WHEN kind = 'mask' THEN '"***"' WHEN own IS NULL THEN 'null'
        WHEN own IN (9e999, -9e999) THEN iif(own > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(own) IN ('integer', 'real') THEN quote(own)
        ELSE json_quote(CASE typeof(own) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(own) > 65536 THEN substr('\x' || lower(hex(substr(own, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(own)) || ' characters]' ELSE '\x' || lower(hex(substr(own, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(own AS BLOB)) > 262144 AND length(own) <= 65536, length(CAST(own AS BLOB)), length(own)) > 65536 THEN substr(CAST(own AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(own AS BLOB)) > 262144 AND length(own) <= 65536, length(CAST(own AS BLOB)), length(own))) || ' characters]' ELSE CAST(own AS TEXT) END END) END
            || iif(is_new, '}', '')) AS changes
        FROM (SELECT field, kind, is_new, iif(is_new, now, was) AS own, iif(is_new, was, now) AS other
            FROM (SELECT * FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', +OLD."id", +NEW."id"),
            ('"customer"', 'plain', +OLD."customer", +NEW."customer"),
            ('"text"', 'plain', +OLD."text", +NEW."text")))
                  WHERE was IS NOT now COLLATE BINARY 
                  LIMIT -1 OFFSET 0)
            CROSS JOIN (SELECT 0 AS is_new UNION ALL SELECT 1 LIMIT 2) LIMIT -1 OFFSET 0)) CROSS JOIN (SELECT CAST(NEW."id" AS TEXT) AS row_id, CAST(OLD."id" AS TEXT) AS old_id)
        CROSS JOIN (SELECT 'audit.tracking_paused' AS step UNION ALL SELECT 'key_change' AS step UNION ALL SELECT 'update' AS step LIMIT 9) LEFT JOIN admin_audit_context AS c
    WHERE iif(coalesce(substr(c.metadata, 1, 22), '') = '{"audit.paused": true,', step = 'audit.tracking_paused' AND NOT EXISTS (
        SELECT 1 FROM admin_audit_log AS p
        WHERE p.rowid = (SELECT rowid FROM admin_audit_log WHERE action = 'audit.tracking_paused' AND model_name = 'Note'
                         ORDER BY "timestamp" DESC, rowid DESC LIMIT 1)
          AND p.request_id IS c.request_id AND p.actor_id IS c.actor_id AND p.actor_email IS c.actor_email
          AND p.metadata = ('{' || substr(c.metadata, 23))
          AND NOT EXISTS (
            SELECT 1 FROM admin_audit_log
            WHERE model_name = 'Note' AND record_id IN (old_id, row_id)
              AND "timestamp" >= p."timestamp" AND rowid > p.rowid)),
        CASE step WHEN 'key_change' THEN old_id IS NOT row_id COLLATE BINARY WHEN 'update' THEN changes IS NOT NULL OR old_id IS NOT row_id COLLATE BINARY END);
END;
CREATE TRIGGER admin_audit_track_DELETE_4c6f4c7d46e3 AFTER DELETE ON "note" BEGIN
    /* plan: {"model":"Note","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["customer","customer","log",null,0],["text","text","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{},"storage":{"id":{"kind":"integer"},"customer":{"kind":"integer"},"text":{"kind":"text"}}} */
/* notes: {"schema":null,"table":"note","foreign_keys":[{"columns":["customer"],"schema":null,"table":"customer","target_columns":["id"],"on_delete":"CASCADE"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
    INSERT INTO admin_audit_log ("id", "origin", "tenant_id", "timestamp", "action", "model_name", "outcome", "record_id", "changes", "metadata", "actor_id", "actor_email", "ip_address", "user_agent", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655), 'trigger', iif(step = 'audit.tracking_paused', NULL, c.tenant_id),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        step, 'Note', 'success',
        iif(step = 'audit.tracking_paused', NULL, row_id),
        iif(step = 'delete', '{' || coalesce(changes, '') || '}', NULL),
        iif(step = 'audit.tracking_paused', ('{' || substr(c.metadata, 23)), iif(c.slot, c.metadata, '{"source":"outside"}')),
        c.actor_id, c.actor_email, c.ip_address, c.user_agent, c.request_id
    FROM (
        SELECT group_concat(field || ':{"old":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN was IS NULL THEN 'null'
        WHEN was IN (9e999, -9e999) THEN iif(was > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(was) IN ('integer', 'real') THEN quote(was)
        ELSE json_quote(CASE typeof(was) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(was) > 65536 THEN substr('\x' || lower(hex(substr(was, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(was)) || ' characters]' ELSE '\x' || lower(hex(substr(was, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was)) > 65536 THEN substr(CAST(was AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was))) || ' characters]' ELSE CAST(was AS TEXT) END END) END || ',"new":' || iif(kind = 'mask', '"***"', 'null') || '}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', +OLD."id", NULL),
            ('"customer"', 'plain', +OLD."customer", NULL),
            ('"text"', 'plain', +OLD."text", NULL)))) CROSS JOIN (SELECT CAST(OLD."id" AS TEXT) AS row_id)
        CROSS JOIN (SELECT 'audit.tracking_paused' AS step UNION ALL SELECT 'delete' AS step LIMIT 9) LEFT JOIN admin_audit_context AS c
    WHERE iif(coalesce(substr(c.metadata, 1, 22), '') = '{"audit.paused": true,', step = 'audit.tracking_paused' AND NOT EXISTS (
        SELECT 1 FROM admin_audit_log AS p
        WHERE p.rowid = (SELECT rowid FROM admin_audit_log WHERE action = 'audit.tracking_paused' AND model_name = 'Note'
                         ORDER BY "timestamp" DESC, rowid DESC LIMIT 1)
          AND p.request_id IS c.request_id AND p.actor_id IS c.actor_id AND p.actor_email IS c.actor_email
          AND p.metadata = ('{' || substr(c.metadata, 23))
          AND NOT EXISTS (
            SELECT 1 FROM admin_audit_log
            WHERE model_name = 'Note' AND record_id IN (row_id)
              AND "timestamp" >= p."timestamp" AND rowid > p.rowid)),
        CASE step WHEN 'delete' THEN 1 END);
END;
COMMIT;
