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
INSERT INTO "admin_audit_checkpoint" VALUES(30,'litestar-audit/204e51e8-1659-4413-ac27-e7a26459c78f
30
SzQB+Thv5GDv81eomOAlk/3ZNfcm8f5P874K5yCYP68=
time 2026-12-24T22:19:18+00:00
signed-from 30

— first SFtkJJzkCPGdJtJbVcHv7i5o/cEdTA8apnQ97gEKyT1eNGwBuzJWcMM59H9s48NYQjvIqhqIOV3VOUVRpZjMKDHdAwQ=
',X'BA5ABE4546EC26174D227BBE4DADEA8405CC022604D414BA12BC3D8D34748887E47A18F51622A5E88534CAF853DB84CD6491F053937731B94FC3FE185FD288C2BEFEEF36F75B8AEA9FA6D75D69E23B4433D82133CC171906D01AFC361A0F9F1F58DC9325EA96570346D104A20E8A4705E6CE652E5888589B88CB0E1E9934FFFD','["01a2aa23-20f6-713b-a2b8-573a3192e40a",[[-9223372036854775808,0,[]]]]');
INSERT INTO "admin_audit_checkpoint" VALUES(31,'litestar-audit/204e51e8-1659-4413-ac27-e7a26459c78f
31
uawpVD5XdBpMU97vK9972hpZTZ385RcnqVVhe7r8smY=
time 2026-12-24T22:19:18+00:00
signed-from 30

— first SFtkJIQh0STe/K0wsNRPRLhG+jjDY508YRJNjjN6lx/O5/5UzSvtNj8ssme+KQ0wH4WeoKApnVZzW56BoE6xN72L0wA=
',X'BA5ABE4546EC26174D227BBE4DADEA8405CC022604D414BA12BC3D8D34748887E47A18F51622A5E88534CAF853DB84CD6491F053937731B94FC3FE185FD288C2BEFEEF36F75B8AEA9FA6D75D69E23B4433D82133CC171906D01AFC361A0F9F1F58DC9325EA96570346D104A20E8A4705E6CE652E5888589B88CB0E1E9934FFFD1314EA85B1F93D759AACF872365DCA5B61BA5893E835428BCB26623FEBA94A27','["01a2aa23-2117-7db4-9176-c654260c44f1",[]]');
INSERT INTO "admin_audit_checkpoint" VALUES(32,'litestar-audit/204e51e8-1659-4413-ac27-e7a26459c78f
32
00xVmyVD24k8ocDFBx+vqjcLONvTedhpS4gns+feoWo=
time 2026-12-24T22:19:18+00:00
signed-from 30

— first SFtkJJaUhyTXhG2EUGD/wUkOy47T7bMJmxPak2kDBOh4ruQ6OOaqiqqUotmTHhEZnwQpgfoeounqzKKYWhIwf2PvMQc=
',X'D34C559B2543DB893CA1C0C5071FAFAA370B38DBD379D8694B8827B3E7DEA16A','["01a2aa23-2176-715d-acab-d0e138be37d6",[]]');
INSERT INTO "admin_audit_checkpoint" VALUES(33,'litestar-audit/204e51e8-1659-4413-ac27-e7a26459c78f
33
VMM9qFVxOUPCyxezik4+2NjYgKpq8QL8E8xKs9lfvzU=
time 2026-12-24T22:19:18+00:00
signed-from 30

— test-only 9xzPSzQSYDrzfnsh0WhbieA9yaIoXMQ8oeSYnWj0luWQChMImXRbPz0S2xLtbZUK5tHmJBQehGNJJ2wiHd5BrkRAoQU=
',X'D34C559B2543DB893CA1C0C5071FAFAA370B38DBD379D8694B8827B3E7DEA16A046BD1CCA30F89EC7708272F6EA681D0F7C5C1993945FC80ADA70E98241F2DB6','["01a2aa23-21e2-7171-bf20-43b82040480a",[]]');
INSERT INTO "admin_audit_checkpoint" VALUES(34,'litestar-audit/204e51e8-1659-4413-ac27-e7a26459c78f
34
KDOPezWeN3XDTQBRIrzxBaCya6uvPrgmuBzERO/Okd4=
time 2026-12-24T22:19:18+00:00
signed-from 30

— test-only 9xzPS3IZKEgC3pJFo2iYvEMNnwaax9ujcEQjxBo1In5W63f0oYzf0cerE7yklOaWhr6neEIZbLZ8ef1OZEv9UERwDgA=
',X'D34C559B2543DB893CA1C0C5071FAFAA370B38DBD379D8694B8827B3E7DEA16ABEB2AA27846D90590E8B6ABC97D40D57C8E06D5031E1E343797048CB2EEF68F9','["01a2aa23-2202-7895-9087-52a99bde543b",[]]');
INSERT INTO "admin_audit_checkpoint" VALUES(35,'litestar-audit/204e51e8-1659-4413-ac27-e7a26459c78f
35
FCSo1gO0BOvqyJ/weGq7THHVxhZrHDo/U3WRrWEMTGs=
time 2026-12-24T22:19:18+00:00
signed-from 30

— test-only 9xzPS1Pal+kZJqPnPhgpyLM9m6OvVrXDjugUwofF0u1+BOqKI7yT6Lyb+f5fFLLDBeN4M+OBxT18KX5100C9AvzeUA8=
',X'D34C559B2543DB893CA1C0C5071FAFAA370B38DBD379D8694B8827B3E7DEA16ABEB2AA27846D90590E8B6ABC97D40D57C8E06D5031E1E343797048CB2EEF68F936AF1C6514E2875534DDE59A62FFDD8183BC0FEF0DBC343D9BF6558BC38BB1CE','["01a2aa23-223d-7b49-a861-1efc61d38802",[]]');
INSERT INTO "admin_audit_checkpoint" VALUES(36,'litestar-audit/204e51e8-1659-4413-ac27-e7a26459c78f
36
OwrMacOCEd2KBSCZevpyf8KeeVTvMRLnVnqvNdgBdPo=
time 2026-12-24T22:19:19+00:00
signed-from 30

— test-only 9xzPSzFBcu1KJSRFVcF59KTl2LzdT9bS9SgvRFpTTVGKE9BUgbDcWJtdlyjShUY7NP2CUNcL7nK2TYVsGOTSHwNNKgM=
',X'D34C559B2543DB893CA1C0C5071FAFAA370B38DBD379D8694B8827B3E7DEA16AF35CF5BF0AE208DB98C6C8CFE1D05D7B173D5AA8E26A09C9DF55DDBF61132925','["01a2aa23-22b0-7a3b-90f3-f6e72f587167",[]]');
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
INSERT INTO "admin_audit_log" VALUES('01a2aa23-205d-701f-b262-a8961b0fbf14','2026-12-24 22:19:18.496000+00:00','audit.tracking_started',NULL,NULL,'Shop',NULL,NULL,'{"table":"shop","recorded":["id","name"],"masked":[],"ignored":[],"tenant":"id"}',NULL,NULL,'success',NULL,'{"types": {"id": "INTEGER", "name": "VARCHAR"}}',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2066-79eb-a527-d8679617ec8e','2026-12-24 22:19:18.507000+00:00','audit.tracking_started',NULL,NULL,'Customer',NULL,NULL,'{"table":"customer","recorded":["id","shop","name","balance","settings"],"masked":["iban"],"ignored":["visits"],"tenant":"shop"}',NULL,NULL,'success',NULL,'{"types": {"id": "INTEGER", "shop": "INTEGER", "name": "VARCHAR", "balance": "NUMERIC(8, 2)", "settings": "JSONB", "iban": "VARCHAR", "visits": "INTEGER"}}',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2071-7100-b1d2-6b57cb72d811','2026-12-24 22:19:18.516000+00:00','audit.tracking_started',NULL,NULL,'Note',NULL,NULL,'{"table":"note","recorded":["id","customer","text"],"masked":[],"ignored":[]}',NULL,NULL,'success',NULL,'{"types": {"id": "INTEGER", "customer": "INTEGER", "text": "VARCHAR"}}',NULL);
INSERT INTO "admin_audit_log" VALUES('old','2025-03-05 14:30:00+00:00','read','7','support@example.com','Invoice','007',NULL,'{}','192.0.2.7',NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('erased-actor','2025-04-05 14:30:00+00:00','login',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('custom','2025-05-05 14:30:00.000120+00:00','invoice.approved','7','support@example.com','Invoice','007','{"total":{"old":"1.50","new":2.5},"note":{"old":null,"new":"né \"w\"\n\\ 😀"}}',NULL,'192.0.2.7',NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('denied','2025-06-05 14:30:00+00:00','delete',NULL,NULL,'Invoice','007',NULL,'{"token":"***"}',NULL,NULL,'denied',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('bare','2025-06-05 14:30:00+00:00','logout',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('of-1','2025-07-01 00:00:00+00:00','login',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'success',NULL,NULL,'1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2095-78f3-b85a-bf42aff69b1f','2026-12-24 22:19:18.549000+00:00','create','7','support@example.com','Shop','1','{"id":{"old":null,"new":1},"name":{"old":null,"new":"North"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-208e-76e8-bc4d-df903dc14537','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-209c-7347-8327-271895cd593e','2026-12-24 22:19:18.556000+00:00','create','7','support@example.com','Shop','2','{"id":{"old":null,"new":2},"name":{"old":null,"new":"South"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-208e-76e8-bc4d-df903dc14537','trigger','2');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20a2-71af-ba99-ce6e43a1024c','2026-12-24 22:19:18.562000+00:00','create','7','support@example.com','Customer','1','{"id":{"old":null,"new":1},"shop":{"old":null,"new":1},"name":{"old":null,"new":"Kept"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme":"dark","api_key":"***"}},"iban":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-208e-76e8-bc4d-df903dc14537','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20a6-706c-97f8-0c2796de4aa0','2026-12-24 22:19:18.566000+00:00','create','7','support@example.com','Customer','2',NULL,NULL,NULL,NULL,'success','01a2aa23-208e-76e8-bc4d-df903dc14537','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20aa-7090-bc5d-fadd0a151922','2026-12-24 22:19:18.570000+00:00','create','7','support@example.com','Customer','3','{"id":{"old":null,"new":3},"shop":{"old":null,"new":1},"name":{"old":null,"new":"Deleted"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme":"dark","api_key":"***"}},"iban":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-208e-76e8-bc4d-df903dc14537','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20ae-7940-9812-69f624123fc3','2026-12-24 22:19:18.574000+00:00','create','7','support@example.com','Customer','4','{"id":{"old":null,"new":4},"shop":{"old":null,"new":1},"name":{"old":null,"new":"Moved"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme":"dark","api_key":"***"}},"iban":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-208e-76e8-bc4d-df903dc14537','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20b2-71e5-9f5d-3edd2253ad17','2026-12-24 22:19:18.578000+00:00','create','7','support@example.com','Note','1','{"id":{"old":null,"new":1},"customer":{"old":null,"new":1},"text":{"old":null,"new":"Comes back"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-208e-76e8-bc4d-df903dc14537','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20b6-78a5-aa9a-e6f200bac4d0','2026-12-24 22:19:18.582000+00:00','create','7','support@example.com','Note','2','{"id":{"old":null,"new":2},"customer":{"old":null,"new":1},"text":{"old":null,"new":"Stays deleted"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-208e-76e8-bc4d-df903dc14537','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20bb-7f22-ab03-7766cc05e46e','2026-12-24 22:19:18.587000+00:00','update','7','support@example.com','Customer','1','{"balance":{"old":"12.50","new":"0.10"},"iban":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-208e-76e8-bc4d-df903dc14537','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20c0-7f32-b298-59138ac4582d','2026-12-24 22:19:18.592000+00:00','update','7','support@example.com','Customer','4','{"shop":{"old":1,"new":2}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-208e-76e8-bc4d-df903dc14537','trigger',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20c0-7ea8-a91a-571aae8f170f','2026-12-24 22:19:18.592000+00:00','moved_out',NULL,NULL,'Customer','4',NULL,NULL,NULL,NULL,'success',NULL,'trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20c0-700a-9242-248a58dc6b20','2026-12-24 22:19:18.592000+00:00','moved_in',NULL,NULL,'Customer','4',NULL,NULL,NULL,NULL,'success',NULL,'trigger','2');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20c5-7dc4-bed0-eac40d628b1f','2026-12-24 22:19:18.597000+00:00','delete','7','support@example.com','Customer','3','{"id":{"old":3,"new":null},"shop":{"old":1,"new":null},"name":{"old":"Deleted","new":null},"balance":{"old":"12.50","new":null},"settings":{"old":{"theme":"dark","api_key":"***"},"new":null},"iban":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a2aa23-208e-76e8-bc4d-df903dc14537','trigger','1');
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20cb-71a6-a7c8-52b460b14348','2026-12-24 22:19:18.603000+00:00','audit.tracking_paused',NULL,NULL,'Shop',NULL,NULL,'{"reason":"sample load"}',NULL,NULL,'success','01a2aa23-20c8-7610-b249-3c2cdf50e3dc','trigger',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20d1-75dc-9929-ab6c8976877f','2026-12-24 22:19:18.609000+00:00','delete','clerk',NULL,'Note','1','{"id":{"old":1,"new":null},"customer":{"old":1,"new":null},"text":{"old":"Comes back","new":null}}',NULL,NULL,NULL,'success','undone','trigger',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20d5-7135-87e7-b0b0bd15229c','2026-12-24 22:19:18.613000+00:00','delete','clerk',NULL,'Note','2','{"id":{"old":2,"new":null},"customer":{"old":1,"new":null},"text":{"old":"Stays deleted","new":null}}',NULL,NULL,NULL,'success','not-undone','trigger',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20f3-70ac-bc92-833ef69d5891','2026-12-24 22:19:18.643000+00:00','create','7',NULL,'Note','1','{"id":{"old":null,"new":1},"customer":{"old":null,"new":1},"text":{"old":null,"new":"Comes back"}}','{"undoes_request":"undone","reason":"a mistake"}',NULL,NULL,'success','undoing','trigger',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-20f6-713b-a2b8-573a3192e40a','2026-12-24 22:19:18.646090+00:00','audit.undo','7',NULL,'AuditLog','undone',NULL,'{"undoes_request":"undone","reason":"a mistake","rows":1}',NULL,NULL,'success','undoing','undo',NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2117-7db4-9176-c654260c44f1','2026-12-24 22:19:18.679871+00:00','audit.purge',NULL,NULL,'AuditLog',NULL,NULL,'{"before":"2025-08-01T00:00:00+00:00","action":null,"model_name":null,"matched":1,"tenant_id":"2"}',NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2176-715d-acab-d0e138be37d6','2026-12-24 22:19:18.774101+00:00','audit.erase',NULL,NULL,'AuditLog',NULL,NULL,'{"of":"actor","matched":1}',NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-21e2-7171-bf20-43b82040480a','2026-12-24 22:19:18.882106+00:00','audit.key_retired',NULL,NULL,'AuditLog',NULL,NULL,'{"retired":"first+485b6424+AT3+fkII5Mt4pG4CjIXYeMJxXmCFL23TI00QkY2ak33V+retired+32+446515040376f2cb36480c9700d72860834ef554f83e55fce49ae32907a623f4"}',NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-2202-7895-9087-52a99bde543b','2026-12-24 22:19:18.914553+00:00','audit.purge',NULL,NULL,'AuditLog',NULL,NULL,'{"before":"2025-02-01T00:00:00+00:00","action":null,"model_name":null,"matched":2}',NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-223d-7b49-a861-1efc61d38802','2026-12-24 22:19:18.973721+00:00','audit.erase',NULL,NULL,'AuditLog',NULL,NULL,'{"of":"record","model_name":"Customer","record_id":2,"matched":1}',NULL,NULL,'success',NULL,NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-22b0-7a3b-90f3-f6e72f587167','2026-12-24 22:19:19.088654+00:00','export',NULL,NULL,'AuditLog',NULL,NULL,'{"source":"command line","os_user":"root","format":"proof","filters":{}}',NULL,NULL,'success','01a2aa23-2299-7d39-bfd7-933e8cb87ad0',NULL,NULL);
INSERT INTO "admin_audit_log" VALUES('01a2aa23-22d6-75a9-8dcf-cb1567dfa7ae','2026-12-24 22:19:19.126000+00:00','update',NULL,NULL,'Customer','1','{"name":{"old":"Kept","new":"Renamed"}}','{"source":"outside"}',NULL,NULL,'success',NULL,'trigger','1');
INSERT INTO "admin_audit_log" VALUES('unsealed','2026-12-24 22:19:19.129294+00:00','login','7',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'success',NULL,NULL,NULL);
CREATE TABLE admin_audit_mention (
            digest INTEGER, position INTEGER, PRIMARY KEY (digest, position)) WITHOUT ROWID;
CREATE TABLE admin_audit_receipt (
            id   VARCHAR(36)  NOT NULL PRIMARY KEY,
            note TEXT NOT NULL
        );
INSERT INTO "admin_audit_receipt" VALUES('01a2aa23-213d-7c4d-9333-386fd9116511','litestar-audit receipt v1
log litestar-audit/204e51e8-1659-4413-ac27-e7a26459c78f
tree 31 uawpVD5XdBpMU97vK9972hpZTZ385RcnqVVhe7r8smY=
recorded-as 01a2aa23-2117-7db4-9176-c654260c44f1
removed entry 12-12

— test-only 9xzPSz5FGj+8M5H0V58g6xW3Q2Mu5Pvzl6JsEzCZHlPKT+kBLkRJyCg9R9Ced/5eYaiuI5EB2L3DKCOifiddReya3wA=
');
INSERT INTO "admin_audit_receipt" VALUES('01a2aa23-21ad-7fbf-afdf-d3ebb1c068b1','litestar-audit receipt v1
log litestar-audit/204e51e8-1659-4413-ac27-e7a26459c78f
tree 32 00xVmyVD24k8ocDFBx+vqjcLONvTedhpS4gns+feoWo=
recorded-as 01a2aa23-2176-715d-acab-d0e138be37d6
removed actor 7-7
removed metadata 7-7

— test-only 9xzPS59ZamnKHkTCFJyVsNH4gByx+5Z79Z6+fZ0CZf1bMeZxYZWFZjFZsqbiS2uNM2lI5t9uzj4zX3fkQY7vZSqOGAI=
');
INSERT INTO "admin_audit_receipt" VALUES('01a2aa23-222d-7efe-bdf0-a664653229da','litestar-audit receipt v1
log litestar-audit/204e51e8-1659-4413-ac27-e7a26459c78f
tree 34 KDOPezWeN3XDTQBRIrzxBaCya6uvPrgmuBzERO/Okd4=
recorded-as 01a2aa23-2202-7895-9087-52a99bde543b
removed entry 4-5

— test-only 9xzPSz/p9iqjV53gksIfxTI1LRP8ZRHiXKuFcV67SUfV7A95R2uydW7TYhAYKi092/4ry/OI9y9qCeG0zLd2AG4nKg4=
');
INSERT INTO "admin_audit_receipt" VALUES('01a2aa23-225b-7ed9-926b-52ae0cd0122a','litestar-audit receipt v1
log litestar-audit/204e51e8-1659-4413-ac27-e7a26459c78f
tree 35 FCSo1gO0BOvqyJ/weGq7THHVxhZrHDo/U3WRrWEMTGs=
recorded-as 01a2aa23-223d-7b49-a861-1efc61d38802
removed changes 16-16
removed metadata 16-16

— test-only 9xzPS3jz0EqY2eG8LvxnellXRt5siLzCJFIJCQNd9Xl1adCbJbIVTNbRl6Rv67TGWzxj90mz2RShDNUZIghIui+evgg=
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
INSERT INTO "admin_audit_seal" VALUES(1,'01a2aa23-205d-701f-b262-a8961b0fbf14',X'1977DB95C4555A2B7B184EC36B945A571254C27882440E116DF564C943F78A86',NULL,NULL,X'E3A6E1C1C3C7A517E40EF23401C0A277',NULL);
INSERT INTO "admin_audit_seal" VALUES(2,'01a2aa23-2066-79eb-a527-d8679617ec8e',X'F30F2BAEFA31DEB368943A18EDA9C4E3154FA4A9ADDA842356399DD0F290DA15',NULL,NULL,X'537F29C9F91B07CA0CB395D5BFCAC5A0',NULL);
INSERT INTO "admin_audit_seal" VALUES(3,'01a2aa23-2071-7100-b1d2-6b57cb72d811',X'789AA296C92D67FB0C03E6402C61833A2980BC6E2878EAF6D80CE262617CE873',NULL,NULL,X'166FD3B9D0EA871F312AC57978D7213D',NULL);
INSERT INTO "admin_audit_seal" VALUES(4,NULL,X'6B89DD2275AC46B06D7BE0C82EEB8003B9A1C3BC9519077E9D0B947EE0B943D4',NULL,NULL,NULL,'01a2aa23-222d-7efe-bdf0-a664653229da');
INSERT INTO "admin_audit_seal" VALUES(5,NULL,X'BFC8A199B123B7DF2D40F5FEAE6597631403A05FEA759E6B6308230067390057',NULL,NULL,NULL,'01a2aa23-222d-7efe-bdf0-a664653229da');
INSERT INTO "admin_audit_seal" VALUES(6,'old',X'69EE841D88A679B7E5EF3DDC3D925572767AFBCB2DAAF00F90FAB10BD6F10D62',X'CE405DCDC92751FE71DFEC3157BE46B0',NULL,X'9E006CF260A828FF6BD320A014F6F7A4',NULL);
INSERT INTO "admin_audit_seal" VALUES(7,'erased-actor',X'E4747FF22BB076A18B7D324D6FD6C248CFFD9081869403D5155F98602A37D5B1',X'3478514A11691DB2BBDD77FDE01B73BF0E9D22E8CFBB3AFABCD4063B37A6E840',NULL,X'34D889C5FDC5D5D1B7E9D798C569F8C7473B3D1E82EA3272E26CA0DC11E14543','01a2aa23-21ad-7fbf-afdf-d3ebb1c068b1');
INSERT INTO "admin_audit_seal" VALUES(8,'custom',X'18BDD053654F96CC1941F94B1E50F1527C0FCB438E55A11ED532EF62209715F1',X'C9690104AE349F9D03CE594B3F986186',X'8C7465CF4C2E47BBF3E5E552700BEF63',NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(9,'denied',X'151D91E9ED220B64F14729F05248881BA4F60B80AF48AF4B032F2650222BC359',NULL,NULL,X'70727E1558345A1C27F0D2EC583AC545',NULL);
INSERT INTO "admin_audit_seal" VALUES(10,'bare',X'90CC2F4834961B280500130FF19E4AEBB06B5C8764766B9E4282B8DF19C3FFC7',NULL,NULL,NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(11,'of-1',X'2740527A70B8937413BD75DCF467B168937EFA0B0206A8D2196FCBFA4CF0E882',NULL,NULL,NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(12,NULL,X'24FFDA41EB6C91AFE01E57C2F7BFC731F4A55C52CA4F94E68335DF5AEB819B6D',NULL,NULL,NULL,'01a2aa23-213d-7c4d-9333-386fd9116511');
INSERT INTO "admin_audit_seal" VALUES(13,'01a2aa23-2095-78f3-b85a-bf42aff69b1f',X'0F36CF4FBC5AC1E076D89F8EB848761741BA67FE898E156CBA76C9B8264A0D9E',X'90A0C64A34F84669DE8064E509784E12',X'E35325F9197C4E37CA4CDA0DD5EB7355',X'FAB751D992D8107AED62EF9F2988A990',NULL);
INSERT INTO "admin_audit_seal" VALUES(14,'01a2aa23-209c-7347-8327-271895cd593e',X'2063FA08886D7D2365BA40ED6BAC743B288EFDFFDD91606B3430B7421FBC691E',X'F924E2FF70B38E56529216CF81522081',X'89BB71F24E3BBC81E2832BDBD82087C8',X'25E3F674BB7CF0ED245E1609E81A29B3',NULL);
INSERT INTO "admin_audit_seal" VALUES(15,'01a2aa23-20a2-71af-ba99-ce6e43a1024c',X'EDF273B6D81B6F6D42C759D9032C478084513103C4D5FC7660459FAA5D13C27C',X'901FF75C7F07A0A265E71CCD037135A7',X'282068D761D0D7F21EFE397667A6F531',X'AA35026655574659D3AF32A7956B02CD',NULL);
INSERT INTO "admin_audit_seal" VALUES(16,'01a2aa23-20a6-706c-97f8-0c2796de4aa0',X'6D1FE90E942C467DDAC1725E79006BB233BD3D9F570B3010A23AE25D77E931E1',X'05A4EEC2330D90ED35C943665BDCB577',X'C78D53B4A9DFF2BDC729A0921478DE57CC86741EBEEEDF5E844527FB08AED780',X'89D490DE3E82734C92B97209A2B65FE7F3319DACB38456BE635D9CCF4F37B90E','01a2aa23-225b-7ed9-926b-52ae0cd0122a');
INSERT INTO "admin_audit_seal" VALUES(17,'01a2aa23-20aa-7090-bc5d-fadd0a151922',X'EB603C337A82266085BBF35E89F8A6F297DA5364F28E8600059B5F7AC1C2A2F2',X'676DA5907A77290392ECF4B8A60A5261',X'A9D33516143D4B33816320F39B7217C5',X'E89F15AC97A4E43C1BF69F37B1E6D33D',NULL);
INSERT INTO "admin_audit_seal" VALUES(18,'01a2aa23-20ae-7940-9812-69f624123fc3',X'EF082DA28C91A57D512FD6E339D83DB1AF32047CDD1F516F71E9758E2302789B',X'CDEE822189DE816833499ACEFEFDFBE2',X'D8BC5ED8C85790E490A10AD83EDFBBF1',X'B036BCB0EED5EFA617417FC7ABC4C63C',NULL);
INSERT INTO "admin_audit_seal" VALUES(19,'01a2aa23-20b2-71e5-9f5d-3edd2253ad17',X'8CE7917DA0304785BAC76E63C19FE37A84B346FC445D26DF7A9C9C693331E37D',X'E63FDC71477CA5D06537A22C8D0133D5',X'7F73A7491F33F4FA80761426D1925EFE',X'1FBB6F76838A17E59B2E08FF990ACA9E',NULL);
INSERT INTO "admin_audit_seal" VALUES(20,'01a2aa23-20b6-78a5-aa9a-e6f200bac4d0',X'69CE836AC41A0EC098E60965EAE9C4BE5152BA0BCD9D023BD610EF9649DBE4E3',X'6BA52A67A1AC2AA97F9BD6B6418F69C4',X'89FB20D14A5092C41F8047CE40260258',X'20A6A0C402BC09573DC0B3EA5BD7DC6B',NULL);
INSERT INTO "admin_audit_seal" VALUES(21,'01a2aa23-20bb-7f22-ab03-7766cc05e46e',X'54F061F036837D9C717B9EE81DA6D3DBB30610C528D963C3AF8CF6365168FF6F',X'4132BB46F11CB2E25975A323BAF79AA2',X'196CB84FA869F13449D864A327AB089F',X'AFB0B469457524E9F09C30497A79C9C0',NULL);
INSERT INTO "admin_audit_seal" VALUES(22,'01a2aa23-20c0-7f32-b298-59138ac4582d',X'1E2B0B5364AD31EFC57C230E49AF292F4ACCD60A6221FDA2EE5CD2B3AEDC326F',X'EE00A67451A53A5FA53F9B3BEEED9A9A',X'92DCFD9EC570E22A4F2F6C7D71DD69F5',X'F3820B23579030E1D98A499E9C2BD165',NULL);
INSERT INTO "admin_audit_seal" VALUES(23,'01a2aa23-20c0-7ea8-a91a-571aae8f170f',X'0AC75C7A8FD673C8BCCE73FAB25A6BA5BF42E189B557D27194F4014B4405B0C3',NULL,NULL,NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(24,'01a2aa23-20c0-700a-9242-248a58dc6b20',X'B378E076B465034B4F1DB0A0506C572E1A6C44334ECA13233133EAA7B37E23C4',NULL,NULL,NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(25,'01a2aa23-20c5-7dc4-bed0-eac40d628b1f',X'4407B79654308968AD1D1940587FB8812C66121ACA02CBAB48F77803B914C4F0',X'A706BA987883292A3B0DAB0E853C4B4F',X'0FDA47F333D70279AED01A07F9D0A7C9',X'3B9F8ED4F5413071A098F5595D2FEEFE',NULL);
INSERT INTO "admin_audit_seal" VALUES(26,'01a2aa23-20cb-71a6-a7c8-52b460b14348',X'F8A634726F975B3013693870922649D702CF485C68D372BA670D28436E9560EC',NULL,NULL,X'BFF6CFCAFD749CB12E192A9A7700D011',NULL);
INSERT INTO "admin_audit_seal" VALUES(27,'01a2aa23-20d1-75dc-9929-ab6c8976877f',X'32334A306A4184349DC7572B7AC820333802A2DA043E5B7DB9B926ADCFE95194',X'FC265CB8417A22132E092F5186E5CEA1',X'CA2C489435A3B9E004985C1F657C8986',NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(28,'01a2aa23-20d5-7135-87e7-b0b0bd15229c',X'33DF2B2B504FFC9B820896111421A7055D06D2ECAD3F31762C871C83C11AB3B9',X'E4B212BFC6F95971B8F21119A9363556',X'D41B3627568F98B19B500A5551B5A31F',NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(29,'01a2aa23-20f3-70ac-bc92-833ef69d5891',X'538F08B6F3606E9FD3F9EE9F8600CF415D46FCCD8B87F6D330BF33F5C64B5F73',X'B17FA4775390AD48962FD5786BA7EE27',X'A1805A5D3E3E7E39AA5A78EF83CB1D7F',X'120DFDA6F77F190F6B07F0962D3EC334',NULL);
INSERT INTO "admin_audit_seal" VALUES(30,'01a2aa23-20f6-713b-a2b8-573a3192e40a',X'DAE1FE00B4F7130659343563109A066A47B2B99DCA51E435E3FDB0167A3B012D',X'052EC7755660F07D0D86A747AF105C29',NULL,X'6896D4DCEFF3BF42B3838561EE904E04',NULL);
INSERT INTO "admin_audit_seal" VALUES(31,'01a2aa23-2117-7db4-9176-c654260c44f1',X'1314EA85B1F93D759AACF872365DCA5B61BA5893E835428BCB26623FEBA94A27',NULL,NULL,X'E275FF3A50B1DFEC5AD429D1782BD5C0',NULL);
INSERT INTO "admin_audit_seal" VALUES(32,'01a2aa23-2176-715d-acab-d0e138be37d6',X'23C0F3FF85C1B12F49C70E0935294EF36C0939373DE1FB9C992A6307B122206A',NULL,NULL,X'EDA0960E37BFB47368602AC863B5D871',NULL);
INSERT INTO "admin_audit_seal" VALUES(33,'01a2aa23-21e2-7171-bf20-43b82040480a',X'046BD1CCA30F89EC7708272F6EA681D0F7C5C1993945FC80ADA70E98241F2DB6',NULL,NULL,X'710BB63877CD310EB1F4EB7FEBF78D56',NULL);
INSERT INTO "admin_audit_seal" VALUES(34,'01a2aa23-2202-7895-9087-52a99bde543b',X'6948A749B900D2EB504149D4EFA10FF77D2106CB340D16CA4FD12742F0E4AA1C',NULL,NULL,X'0DD01111E484B71536039C430228150E',NULL);
INSERT INTO "admin_audit_seal" VALUES(35,'01a2aa23-223d-7b49-a861-1efc61d38802',X'36AF1C6514E2875534DDE59A62FFDD8183BC0FEF0DBC343D9BF6558BC38BB1CE',NULL,NULL,X'1EC0AABF0C035926CBA326A4A16F7944',NULL);
INSERT INTO "admin_audit_seal" VALUES(36,'01a2aa23-22b0-7a3b-90f3-f6e72f587167',X'042ABB1A05D9887EB0D879DE98AA883439758BC270C94B8C8A44D5144A4B1A58',NULL,NULL,X'D44266A388F021DA4DEC73780BB5127C',NULL);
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
CREATE TABLE "customer" ("id" INTEGER PRIMARY KEY NOT NULL, "shop" INTEGER REFERENCES "shop" ("id") ON DELETE CASCADE ON UPDATE CASCADE DEFAULT null, "name" VARCHAR(255) NOT NULL DEFAULT '', "balance" NUMERIC(8, 2) NOT NULL DEFAULT 0, "settings" JSONB NOT NULL DEFAULT '{}', "iban" VARCHAR(255) NOT NULL DEFAULT '', "visits" INTEGER NOT NULL DEFAULT 0);
INSERT INTO "customer" VALUES(1,1,'Renamed',0.1,'{"theme": "dark", "api_key": "sample-key"}','OTHER-IBAN',3);
INSERT INTO "customer" VALUES(2,1,'Erased',12.5,'{"theme": "dark", "api_key": "sample-key"}','SAMPLE-IBAN',0);
INSERT INTO "customer" VALUES(4,2,'Moved',12.5,'{"theme": "dark", "api_key": "sample-key"}','SAMPLE-IBAN',0);
CREATE TABLE migration (
        id       INTEGER PRIMARY KEY NOT NULL,
        name     VARCHAR(200) NOT NULL DEFAULT '',
        app_name VARCHAR(200) NOT NULL DEFAULT '',
        ran_on   TIMESTAMP NOT NULL DEFAULT current_timestamp
    );
INSERT INTO "migration" VALUES(1,'2026-12-21T00:00:00:000000','audit','2026-12-24 22:19:18.441353');
INSERT INTO "migration" VALUES(2,'2026-12-22T00:00:00:000000','audit','2026-12-24 22:19:18.463772');
CREATE TABLE "note" ("id" INTEGER PRIMARY KEY NOT NULL, "customer" INTEGER REFERENCES "customer" ("id") ON DELETE CASCADE ON UPDATE CASCADE DEFAULT null, "text" VARCHAR(255) NOT NULL DEFAULT '');
INSERT INTO "note" VALUES(1,1,'Comes back');
CREATE TABLE "shop" ("id" INTEGER PRIMARY KEY NOT NULL, "name" VARCHAR(255) NOT NULL DEFAULT '');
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
CREATE TRIGGER admin_audit_track_INSERT_0ffae364eda5 AFTER INSERT ON "shop" BEGIN
    /* plan: {"model":"Shop","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["name","name","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{},"tenant":{"column":"id","parent":null,"links":[],"text":null}} */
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
CREATE TRIGGER admin_audit_track_UPDATE_0ffae364eda5 AFTER UPDATE ON "shop" BEGIN
    /* plan: {"model":"Shop","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["name","name","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{},"tenant":{"column":"id","parent":null,"links":[],"text":null}} */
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
CREATE TRIGGER admin_audit_track_DELETE_0ffae364eda5 AFTER DELETE ON "shop" BEGIN
    /* plan: {"model":"Shop","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["name","name","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{},"tenant":{"column":"id","parent":null,"links":[],"text":null}} */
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
CREATE TRIGGER admin_audit_track_INSERT_498e8c2e6e1a AFTER INSERT ON "customer" BEGIN
    /* plan: {"model":"Customer","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["shop","shop","log",null,0],["name","name","log",null,0],["balance","balance","log",2,0],["settings","settings","log",null,0],["iban","iban","mask",null,0],["visits","visits","skip",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":["settings"],"identities":{},"tenant":{"column":"shop","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"customer","foreign_keys":[{"columns":["shop"],"schema":null,"table":"shop","target_columns":["id"],"on_delete":"CASCADE"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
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
        SELECT group_concat(field || ':{"old":' || iif(kind = 'mask', '"***"', 'null') || ',"new":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN now IS NULL THEN 'null' WHEN kind = 'decimal2' AND typeof(now) IN ('integer', 'real') THEN json_quote(substr(iif(printf('%.2f', now) + 0 = CAST(now AS TEXT) + 0, printf('%.2f', now), CASE WHEN CAST(now AS TEXT) GLOB '*e-*' THEN rtrim(printf('%.*f', min(14 - substr(CAST(now AS TEXT), instr(CAST(now AS TEXT), 'e') + 1), 340), now), '0')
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
                WHEN w.atom = 0 THEN instr(replace(replace(replace(replace(replace(replace(replace(replace(lower(k.atom), '_', ''), '-', ''), '.', ''), ' ', ''), 'secretary', ' '), 'secretari', ' '), 'tokenize', ' '), 'tokeniza', ' '), w.key) ELSE ' ' || k.atom || ' ' GLOB '*[^A-Za-z]' || w.key || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*' || upper(substr(w.key, 1, 1)) || substr(w.key, 2) || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[^A-Z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[A-Z][a-z]*' END)) END
        WHEN now IN (9e999, -9e999) THEN iif(now > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(now) IN ('integer', 'real') THEN quote(now)
        ELSE json_quote(CASE typeof(now) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(now) > 65536 THEN substr('\x' || lower(hex(substr(now, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(now)) || ' characters]' ELSE '\x' || lower(hex(substr(now, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now)) > 65536 THEN substr(CAST(now AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now))) || ' characters]' ELSE CAST(now AS TEXT) END END) END || '}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', NULL, +NEW."id"),
            ('"shop"', 'plain', NULL, +NEW."shop"),
            ('"name"', 'plain', NULL, +NEW."name"),
            ('"balance"', 'decimal2', NULL, +NEW."balance"),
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
CREATE TRIGGER admin_audit_track_UPDATE_498e8c2e6e1a AFTER UPDATE ON "customer" BEGIN
    /* plan: {"model":"Customer","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["shop","shop","log",null,0],["name","name","log",null,0],["balance","balance","log",2,0],["settings","settings","log",null,0],["iban","iban","mask",null,0],["visits","visits","skip",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":["settings"],"identities":{},"tenant":{"column":"shop","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"customer","foreign_keys":[{"columns":["shop"],"schema":null,"table":"shop","target_columns":["id"],"on_delete":"CASCADE"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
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
        SELECT group_concat(iif(is_new, '"new":', field || ':{"old":') || CASE WHEN kind = 'mask' THEN '"***"' WHEN own IS NULL THEN 'null' WHEN kind = 'decimal2' AND typeof(own) IN ('integer', 'real') THEN json_quote(substr(iif(printf('%.2f', own) + 0 = CAST(own AS TEXT) + 0, printf('%.2f', own), CASE WHEN CAST(own AS TEXT) GLOB '*e-*' THEN rtrim(printf('%.*f', min(14 - substr(CAST(own AS TEXT), instr(CAST(own AS TEXT), 'e') + 1), 340), own), '0')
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
                WHEN w.atom = 0 THEN instr(replace(replace(replace(replace(replace(replace(replace(replace(lower(k.atom), '_', ''), '-', ''), '.', ''), ' ', ''), 'secretary', ' '), 'secretari', ' '), 'tokenize', ' '), 'tokeniza', ' '), w.key) ELSE ' ' || k.atom || ' ' GLOB '*[^A-Za-z]' || w.key || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*' || upper(substr(w.key, 1, 1)) || substr(w.key, 2) || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[^A-Z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[A-Z][a-z]*' END)) END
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
            ('"balance"', 'decimal2', +OLD."balance", +NEW."balance"),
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
CREATE TRIGGER admin_audit_track_DELETE_498e8c2e6e1a AFTER DELETE ON "customer" BEGIN
    /* plan: {"model":"Customer","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["shop","shop","log",null,0],["name","name","log",null,0],["balance","balance","log",2,0],["settings","settings","log",null,0],["iban","iban","mask",null,0],["visits","visits","skip",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":["settings"],"identities":{},"tenant":{"column":"shop","parent":null,"links":[],"text":null}} */
/* notes: {"schema":null,"table":"customer","foreign_keys":[{"columns":["shop"],"schema":null,"table":"shop","target_columns":["id"],"on_delete":"CASCADE"}],"choices":{},"label":null,"ignored_secrets":[],"bookkeeping":{},"encoded":[]} */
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
        SELECT group_concat(field || ':{"old":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN was IS NULL THEN 'null' WHEN kind = 'decimal2' AND typeof(was) IN ('integer', 'real') THEN json_quote(substr(iif(printf('%.2f', was) + 0 = CAST(was AS TEXT) + 0, printf('%.2f', was), CASE WHEN CAST(was AS TEXT) GLOB '*e-*' THEN rtrim(printf('%.*f', min(14 - substr(CAST(was AS TEXT), instr(CAST(was AS TEXT), 'e') + 1), 340), was), '0')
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
                WHEN w.atom = 0 THEN instr(replace(replace(replace(replace(replace(replace(replace(replace(lower(k.atom), '_', ''), '-', ''), '.', ''), ' ', ''), 'secretary', ' '), 'secretari', ' '), 'tokenize', ' '), 'tokeniza', ' '), w.key) ELSE ' ' || k.atom || ' ' GLOB '*[^A-Za-z]' || w.key || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*' || upper(substr(w.key, 1, 1)) || substr(w.key, 2) || '[^a-z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[^A-Z]*' OR ' ' || k.atom || ' ' GLOB '*[^A-Z]' || upper(w.key) || '[A-Z][a-z]*' END)) END
        WHEN was IN (9e999, -9e999) THEN iif(was > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(was) IN ('integer', 'real') THEN quote(was)
        ELSE json_quote(CASE typeof(was) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(was) > 65536 THEN substr('\x' || lower(hex(substr(was, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(was)) || ' characters]' ELSE '\x' || lower(hex(substr(was, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was)) > 65536 THEN substr(CAST(was AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was))) || ' characters]' ELSE CAST(was AS TEXT) END END) END || ',"new":' || iif(kind = 'mask', '"***"', 'null') || '}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', +OLD."id", NULL),
            ('"shop"', 'plain', +OLD."shop", NULL),
            ('"name"', 'plain', +OLD."name", NULL),
            ('"balance"', 'decimal2', +OLD."balance", NULL),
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
CREATE TRIGGER admin_audit_track_INSERT_e689f498ef46 AFTER INSERT ON "note" BEGIN
    /* plan: {"model":"Note","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["customer","customer","log",null,0],["text","text","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{}} */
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
CREATE TRIGGER admin_audit_track_UPDATE_e689f498ef46 AFTER UPDATE ON "note" BEGIN
    /* plan: {"model":"Note","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["customer","customer","log",null,0],["text","text","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{}} */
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
CREATE TRIGGER admin_audit_track_DELETE_e689f498ef46 AFTER DELETE ON "note" BEGIN
    /* plan: {"model":"Note","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["customer","customer","log",null,0],["text","text","log",null,0]],"added_names":[],"exempt_names":[]} */
/* additions: {"version":2,"is_altered":false,"key_columns":["id"],"json_columns":[],"identities":{}} */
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
