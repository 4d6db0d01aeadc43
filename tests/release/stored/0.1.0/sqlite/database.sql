BEGIN TRANSACTION;
CREATE TABLE admin_audit_checkpoint (
            size     INTEGER PRIMARY KEY,
            note     TEXT NOT NULL,
            frontier BLOB NOT NULL,
            progress TEXT NOT NULL
        );
INSERT INTO "admin_audit_checkpoint" VALUES(8,'litestar-audit/db1321a6-3a91-4872-8a9d-46dcefe85f6d
8
H45Ftr8nY2BHG57yYgjrRi16oms9KmzSA3EdYp6wgA8=
time 2026-12-22T00:52:58+00:00
signed-from 8

— test-only 9xzPS8ouLkREdilDhh7si62EitmKx3RLGp+O3/EHmF7gn8tQtINP1/fe7vzSOmruyEPIkcYhX216Ypk2JU4FXwhdSQI=
',X'1F8E45B6BF276360471B9EF26208EB462D7AA26B3D2A6CD203711D629EB0800F','["bare",[[-4611686018427387903,0,[]]]]');
INSERT INTO "admin_audit_checkpoint" VALUES(13,'litestar-audit/db1321a6-3a91-4872-8a9d-46dcefe85f6d
13
VL3UvOqVJ0NT5T6it/FiclbT6I4zCplvNT2af1I7Xuk=
time 2026-12-22T00:52:58+00:00
signed-from 8

— test-only 9xzPS4sdgYcg7gcfHf/FJqFE1oBGpOJln1+aEbl0fAaJsKqFx6x73SE+/X39mbqhw0NUGnBs7z6V/kPDPTO3AZl/egc=
',X'1F8E45B6BF276360471B9EF26208EB462D7AA26B3D2A6CD203711D629EB0800FCC539509EA63E07A3AB4D507CABDFBA1CD38E6D0AC7F56F755EEA8799D3278D475113EDC8812C062B60A6CF4E27ED2BA37B7D9D3FB14230593AF7AA3F7EAA063','["01a29b3c-bb76-7c89-ac7a-d70930fa75da",[]]');
INSERT INTO "admin_audit_checkpoint" VALUES(14,'litestar-audit/db1321a6-3a91-4872-8a9d-46dcefe85f6d
14
8PDw4XvkFt/gNcHXOdF3/dBXIZ528NkH3Jtz+PmvRPs=
time 2026-12-22T00:52:58+00:00
signed-from 8

— test-only 9xzPS3EmZoYpZbRJRy5obl/YwsctpllLUX6qltUpM9Z88KoSl98pY3/Q0lKPKrPLMTQeMLQ2nDXvjxm39ooQBlT/PQg=
',X'1F8E45B6BF276360471B9EF26208EB462D7AA26B3D2A6CD203711D629EB0800FCC539509EA63E07A3AB4D507CABDFBA1CD38E6D0AC7F56F755EEA8799D3278D459D526E732ADEC7A70D2CC6DEEEDF44E66697DF551150DB3F80E8E591BBB65BA','["01a29b3c-bb7c-7387-b36f-3fa22b727f21",[]]');
INSERT INTO "admin_audit_checkpoint" VALUES(15,'litestar-audit/db1321a6-3a91-4872-8a9d-46dcefe85f6d
15
WfWiF0NqU3c4le4nSXZtzqUjhvSIePlNUgTwGD0Gcnw=
time 2026-12-22T00:52:58+00:00
signed-from 8

— test-only 9xzPS4tFaJtjvVaULTGmMdJWVlNvZ2XIaprnfy/oU8rvACVv/JxxCQFXwS0Rp5nvP0zc4qIabEMQi/5RuMSFRg0WUwk=
',X'1F8E45B6BF276360471B9EF26208EB462D7AA26B3D2A6CD203711D629EB0800FCC539509EA63E07A3AB4D507CABDFBA1CD38E6D0AC7F56F755EEA8799D3278D459D526E732ADEC7A70D2CC6DEEEDF44E66697DF551150DB3F80E8E591BBB65BAADCB329949FF61EAD9D26E634A954D42E9BCDA5D20036ECD50B55B002B0233EC','["01a29b3c-bb98-764e-a8a5-b0fdb8061c4d",[]]');
INSERT INTO "admin_audit_checkpoint" VALUES(16,'litestar-audit/db1321a6-3a91-4872-8a9d-46dcefe85f6d
16
eXCQbL6nbrG/2QptztGFH3VmO6vyWDYYMUNqN66gcM4=
time 2026-12-22T00:52:58+00:00
signed-from 8

— test-only 9xzPSxcCSQcCtsKiM0EtsqYFuqViD25f+c20P9w3O9ymOI6k60BcfHgBgOFpm+y/SC5fEOE4Jm1kfLefzx1/7JQmjAA=
',X'7970906CBEA76EB1BFD90A6DCED1851F75663BABF258361831436A37AEA070CE','["01a29b3c-bba8-7282-b30e-e82418042d62",[]]');
CREATE TABLE admin_audit_context (
                slot INTEGER PRIMARY KEY DEFAULT 1,
                actor_id TEXT, actor_email TEXT, ip_address TEXT, user_agent TEXT, request_id TEXT,
                metadata TEXT, moment TEXT, removing INTEGER,
                never_committed INTEGER DEFAULT 0
                    REFERENCES admin_audit_context (slot) DEFERRABLE INITIALLY DEFERRED
            ) WITHOUT ROWID;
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
        );
INSERT INTO "admin_audit_log" VALUES('01a29b3c-bb43-799e-8a09-ef38083c2dcf','2026-12-22 00:52:58.311000+00:00','audit.tracking_started',NULL,NULL,'Customer',NULL,NULL,'{"table":"customer","recorded":["id","name","balance","settings","active"],"masked":["iban","password"],"ignored":["visits"]}',NULL,NULL,'success',NULL);
INSERT INTO "admin_audit_log" VALUES('old','2025-03-05 14:30:00+00:00','read','7','support@example.com','Invoice','007',NULL,'{}','192.0.2.7',NULL,'success',NULL);
INSERT INTO "admin_audit_log" VALUES('erased-actor','2025-04-05 14:30:00+00:00','login',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'success',NULL);
INSERT INTO "admin_audit_log" VALUES('custom','2025-05-05 14:30:00.000120+00:00','invoice.approved','7','support@example.com','Invoice','007','{"total":{"old":"1.50","new":2.5},"note":{"old":null,"new":"né \"w\"\n\\ 😀"}}',NULL,'192.0.2.7',NULL,'success',NULL);
INSERT INTO "admin_audit_log" VALUES('denied','2025-06-05 14:30:00+00:00','delete',NULL,NULL,'Invoice','007',NULL,'{"token":"***"}',NULL,NULL,'denied',NULL);
INSERT INTO "admin_audit_log" VALUES('bare','2025-06-05 14:30:00+00:00','logout',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'success',NULL);
INSERT INTO "admin_audit_log" VALUES('01a29b3c-bb5e-7990-b1a3-974da130d49d','2026-12-22 00:52:58.334000+00:00','create','7','support@example.com','Customer','1','{"id":{"old":null,"new":1},"name":{"old":null,"new":"Kept"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme":"dark","api_key":"***"}},"active":{"old":null,"new":true},"iban":{"old":"***","new":"***"},"password":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a29b3c-bb59-7730-a3f2-bad3aac9844e');
INSERT INTO "admin_audit_log" VALUES('01a29b3c-bb64-7f0b-be15-c35854102f9c','2026-12-22 00:52:58.340000+00:00','create','7','support@example.com','Customer','2',NULL,NULL,NULL,NULL,'success','01a29b3c-bb59-7730-a3f2-bad3aac9844e');
INSERT INTO "admin_audit_log" VALUES('01a29b3c-bb6a-73aa-9810-f14a72831a9f','2026-12-22 00:52:58.346000+00:00','create','7','support@example.com','Customer','3','{"id":{"old":null,"new":3},"name":{"old":null,"new":"Deleted"},"balance":{"old":null,"new":"12.50"},"settings":{"old":null,"new":{"theme":"dark","api_key":"***"}},"active":{"old":null,"new":true},"iban":{"old":"***","new":"***"},"password":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a29b3c-bb59-7730-a3f2-bad3aac9844e');
INSERT INTO "admin_audit_log" VALUES('01a29b3c-bb71-78a4-8fa2-7dfcdcde1983','2026-12-22 00:52:58.353000+00:00','update','7','support@example.com','Customer','1','{"balance":{"old":"12.50","new":"0.10"},"iban":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a29b3c-bb59-7730-a3f2-bad3aac9844e');
INSERT INTO "admin_audit_log" VALUES('01a29b3c-bb76-7c89-ac7a-d70930fa75da','2026-12-22 00:52:58.358000+00:00','delete','7','support@example.com','Customer','3','{"id":{"old":3,"new":null},"name":{"old":"Deleted","new":null},"balance":{"old":"12.50","new":null},"settings":{"old":{"theme":"dark","api_key":"***"},"new":null},"active":{"old":true,"new":null},"iban":{"old":"***","new":"***"},"password":{"old":"***","new":"***"}}','{"reason":"sample data"}',NULL,NULL,'success','01a29b3c-bb59-7730-a3f2-bad3aac9844e');
INSERT INTO "admin_audit_log" VALUES('01a29b3c-bb7c-7387-b36f-3fa22b727f21','2026-12-22 00:52:58.364237+00:00','audit.purge',NULL,NULL,'AuditLog',NULL,NULL,'{"before":"2025-02-01T00:00:00+00:00","action":null,"model_name":null,"matched":2}',NULL,NULL,'success',NULL);
INSERT INTO "admin_audit_log" VALUES('01a29b3c-bb98-764e-a8a5-b0fdb8061c4d','2026-12-22 00:52:58.392412+00:00','audit.erase',NULL,NULL,'AuditLog',NULL,NULL,'{"of":"actor","matched":1}',NULL,NULL,'success',NULL);
INSERT INTO "admin_audit_log" VALUES('01a29b3c-bba8-7282-b30e-e82418042d62','2026-12-22 00:52:58.408171+00:00','audit.erase',NULL,NULL,'AuditLog',NULL,NULL,'{"of":"record","model_name":"Customer","record_id":2,"matched":1}',NULL,NULL,'success',NULL);
INSERT INTO "admin_audit_log" VALUES('01a29b3c-bbb9-73e2-bc19-97b13adff097','2026-12-22 00:52:58.425000+00:00','update',NULL,NULL,'Customer','1','{"name":{"old":"Kept","new":"Renamed"}}','{"source":"outside"}',NULL,NULL,'success',NULL);
INSERT INTO "admin_audit_log" VALUES('unsealed','2026-12-22 00:52:58.427860+00:00','login','7',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'success',NULL);
CREATE TABLE admin_audit_receipt (
            id   VARCHAR(36)  NOT NULL PRIMARY KEY,
            note TEXT NOT NULL
        );
INSERT INTO "admin_audit_receipt" VALUES('01a29b3c-bb8c-7cd4-8b1d-1b0f209d41d6','litestar-audit receipt v1
log litestar-audit/db1321a6-3a91-4872-8a9d-46dcefe85f6d
tree 14 8PDw4XvkFt/gNcHXOdF3/dBXIZ528NkH3Jtz+PmvRPs=
recorded-as 01a29b3c-bb7c-7387-b36f-3fa22b727f21
removed entry 2-3

— test-only 9xzPS1rEtHvatP6oh1w2UkZYlyZYYxtSRei+wZcUguB6kmNw7/rs11l8hi8oezKxgLeUxm2frT5kOg3qhGY9+E7/bgw=
');
INSERT INTO "admin_audit_receipt" VALUES('01a29b3c-bba1-7fe3-a836-caefe46188ee','litestar-audit receipt v1
log litestar-audit/db1321a6-3a91-4872-8a9d-46dcefe85f6d
tree 15 WfWiF0NqU3c4le4nSXZtzqUjhvSIePlNUgTwGD0Gcnw=
recorded-as 01a29b3c-bb98-764e-a8a5-b0fdb8061c4d
removed actor 5-5
removed metadata 5-5

— test-only 9xzPS2O3Wwq2ty+gFBWgV175Rrc3GCs/dB+45RZIukrYfKyp9IR2iUbziaV3gJJFzcZ0XKm5B17D1ELpL/IyQfAm+gs=
');
INSERT INTO "admin_audit_receipt" VALUES('01a29b3c-bbb1-7630-9dc0-e6e372702b57','litestar-audit receipt v1
log litestar-audit/db1321a6-3a91-4872-8a9d-46dcefe85f6d
tree 16 eXCQbL6nbrG/2QptztGFH3VmO6vyWDYYMUNqN66gcM4=
recorded-as 01a29b3c-bba8-7282-b30e-e82418042d62
removed changes 10-10
removed metadata 10-10

— test-only 9xzPS2pfcJ3eBkAwiELAvAEUhuzL6t9i2BP/a2XQUjN27pbZ9vcBldnuFQWdHffq+46f4lXzIVgPpTwWv9fdNLdKGQw=
');
CREATE TABLE admin_audit_seal (
            position         INTEGER PRIMARY KEY,
            entry_id         VARCHAR(36)  UNIQUE,
            leaf_hash        BLOB NOT NULL,
            actor_opening    BLOB,
            changes_opening  BLOB,
            metadata_opening BLOB,
            receipt_id       VARCHAR(36) 
        );
INSERT INTO "admin_audit_seal" VALUES(1,'01a29b3c-bb43-799e-8a09-ef38083c2dcf',X'107B825F24788D2EB0869C659ED8BE620B6714971656BDA7F4ED47A4DA342F03',NULL,NULL,X'8D099AE98A069AD5B7B77F47374D2585',NULL);
INSERT INTO "admin_audit_seal" VALUES(2,NULL,X'973C644AE7FEA510BCFA1F43E98A326EC7F383FA6F326F1B791A3682B6792644',NULL,NULL,NULL,'01a29b3c-bb8c-7cd4-8b1d-1b0f209d41d6');
INSERT INTO "admin_audit_seal" VALUES(3,NULL,X'2608205F466A8EC683C26045887247091D7E4D9BDBBF2AF3D8F18108A3DF4396',NULL,NULL,NULL,'01a29b3c-bb8c-7cd4-8b1d-1b0f209d41d6');
INSERT INTO "admin_audit_seal" VALUES(4,'old',X'2A880E0CBE2D98489A237F10B7AD5D9BD7ECFDC315C5DCE69A7EF3B0ED918A17',X'34564056B4B7E4774F936E5C2D2932FE',NULL,X'0B7EC4DC80DF98CB01446213D228FEA7',NULL);
INSERT INTO "admin_audit_seal" VALUES(5,'erased-actor',X'45DEEF809E06960DFFC9DFBB862C027A420B7BEB446985F7BC0ADEF236C1A326',X'E625915DC7884547B2CD5DF6FB11F5429A7A3538CB297F0D33697694FE98C20D',NULL,X'7C1ABD7244426339AF6904930A2ADBFE24847E1D0D045BF07F391BF819EC98FD','01a29b3c-bba1-7fe3-a836-caefe46188ee');
INSERT INTO "admin_audit_seal" VALUES(6,'custom',X'A18DEEAE47667BF2FD600377BD9629DD17B337110DE4277908D655DADC59BF2A',X'EB27340B510E5EFA7EBE79D2AD8AB1F7',X'45B3334F5C470287C249B390D2774588',NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(7,'denied',X'2D4FF44C057960E648255F0F6AF5E89B0C2EA2C19B060EDEC775FD741F05AEE2',NULL,NULL,X'EC7D088D8992BF73DFF23AE5829E9D62',NULL);
INSERT INTO "admin_audit_seal" VALUES(8,'bare',X'90CC2F4834961B280500130FF19E4AEBB06B5C8764766B9E4282B8DF19C3FFC7',NULL,NULL,NULL,NULL);
INSERT INTO "admin_audit_seal" VALUES(9,'01a29b3c-bb5e-7990-b1a3-974da130d49d',X'CABE17B3C1620D253C2EE1B7CDE91F34BB50F892EA8ADEBF930B2E0DD2EB6C2C',X'FDF3A5822A6A652A6E523D9E10DBE8D5',X'3338BFEB4B7D3D18A358690B86D9323C',X'6CEACCDFCBAB50B84795AB66B97EB284',NULL);
INSERT INTO "admin_audit_seal" VALUES(10,'01a29b3c-bb64-7f0b-be15-c35854102f9c',X'2855F854CFEA8EE68B92A91B4013D51F26D3BB557319335C1B84FC9BA8890983',X'508558C84B9B7A56433F52BD36286A6E',X'CA0EDDBE25A81834917AD03ED524114ABEBC601855A461C47F3B5F318E0739F8',X'C695DD7DB4EE8466C7423CDFB22ACBD66355F4F7FAE35FD4A76941A4440BB7D2','01a29b3c-bbb1-7630-9dc0-e6e372702b57');
INSERT INTO "admin_audit_seal" VALUES(11,'01a29b3c-bb6a-73aa-9810-f14a72831a9f',X'869FDBFCCA7A4095A7FB6CC54E7DCEDF31ED59A8F896E5BB3D12E79AB17EF1BE',X'B48BA9EE53A2C27CFDDD64BFF74B4052',X'8F7750A67929D4C1D8D6A0AF011FD22B',X'38434ACD6C91025DD0C04032F6ADEE03',NULL);
INSERT INTO "admin_audit_seal" VALUES(12,'01a29b3c-bb71-78a4-8fa2-7dfcdcde1983',X'094370A2A63C5AC6509EEA00D57A0ED0B045DE0C5C8C9F19063063B70C983749',X'7374BDEBF50C027AB74559E7217C812E',X'F8A7C5F3E466B6AF8022485E8575081B',X'77377A06216C49BC7882098DE1C51025',NULL);
INSERT INTO "admin_audit_seal" VALUES(13,'01a29b3c-bb76-7c89-ac7a-d70930fa75da',X'75113EDC8812C062B60A6CF4E27ED2BA37B7D9D3FB14230593AF7AA3F7EAA063',X'FBB9D66AE166644D7732E5C7E4EEEF19',X'CFEC935A26C7C7FC71716D50D4FA4D0B',X'A35A5895DEBAB21E64730DEDD183F66B',NULL);
INSERT INTO "admin_audit_seal" VALUES(14,'01a29b3c-bb7c-7387-b36f-3fa22b727f21',X'05E2CBED0A5ABA7290AB67858E36B18E9622439935C8C84BD31E9AD17175E462',NULL,NULL,X'D9A55BB88DC2FC39EF5085ED6BD8631D',NULL);
INSERT INTO "admin_audit_seal" VALUES(15,'01a29b3c-bb98-764e-a8a5-b0fdb8061c4d',X'ADCB329949FF61EAD9D26E634A954D42E9BCDA5D20036ECD50B55B002B0233EC',NULL,NULL,X'DD7AF326B7460107AB2305A447E05826',NULL);
INSERT INTO "admin_audit_seal" VALUES(16,'01a29b3c-bba8-7282-b30e-e82418042d62',X'3508C7BD8F4AE2DB71089C1A808094B9907562F3733C3EFE9B38385EF3D21F8C',NULL,NULL,X'581BFCF109719E3D5F0F822564A796A2',NULL);
CREATE TABLE admin_audit_total (
            kind    VARCHAR(8)  NOT NULL,
            day     VARCHAR(16)  NOT NULL,
            subject TEXT  NOT NULL,
            detail  TEXT  NOT NULL,
            entries INTEGER NOT NULL,
            PRIMARY KEY (kind, day, subject, detail)
        ) WITHOUT ROWID;
INSERT INTO "admin_audit_total" VALUES('actor','2025-03-05','7','support@example.com',1);
INSERT INTO "admin_audit_total" VALUES('actor','2025-05-05','7','support@example.com',1);
INSERT INTO "admin_audit_total" VALUES('actor','2026-12-22','7','support@example.com',5);
INSERT INTO "admin_audit_total" VALUES('model','2025-03-05','Invoice','read',1);
INSERT INTO "admin_audit_total" VALUES('model','2025-04-05','','login',1);
INSERT INTO "admin_audit_total" VALUES('model','2025-05-05','Invoice','invoice.approved',1);
INSERT INTO "admin_audit_total" VALUES('model','2025-06-05','','logout',1);
INSERT INTO "admin_audit_total" VALUES('model','2025-06-05','Invoice','delete',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-22','AuditLog','audit.erase',2);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-22','AuditLog','audit.purge',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-22','Customer','audit.tracking_started',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-22','Customer','create',3);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-22','Customer','delete',1);
INSERT INTO "admin_audit_total" VALUES('model','2026-12-22','Customer','update',1);
CREATE TABLE "customer" ("id" INTEGER PRIMARY KEY NOT NULL, "name" VARCHAR(255) NOT NULL DEFAULT '', "balance" NUMERIC(8, 2) NOT NULL DEFAULT 0, "settings" JSONB NOT NULL DEFAULT '{}', "active" BOOLEAN NOT NULL DEFAULT true, "iban" VARCHAR(255) NOT NULL DEFAULT '', "password" VARCHAR(255) NOT NULL DEFAULT '', "visits" INTEGER NOT NULL DEFAULT 0);
INSERT INTO "customer" VALUES(1,'Renamed',0.1,'{"theme": "dark", "api_key": "sample-key"}',1,'OTHER-IBAN','sample-password',3);
INSERT INTO "customer" VALUES(2,'Erased',12.5,'{"theme": "dark", "api_key": "sample-key"}',1,'SAMPLE-IBAN','sample-password',0);
CREATE TABLE "migration" ("id" INTEGER PRIMARY KEY NOT NULL, "name" VARCHAR(200) NOT NULL DEFAULT '', "app_name" VARCHAR(200) NOT NULL DEFAULT '', "ran_on" TIMESTAMP NOT NULL DEFAULT current_timestamp);
INSERT INTO "migration" VALUES(1,'2026-12-21T00:00:00:000000','audit','2026-12-22 00:52:58.091828');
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
                  OR EXISTS (SELECT 1 FROM admin_audit_log WHERE rowid = NEW.rowid) BEGIN SELECT RAISE(ABORT, 'The audit log is append-only. Remove entries with `litestar audit purge` or `litestar audit erase`.'); END;
CREATE TRIGGER admin_audit_track_INSERT_4209fabd9fa9 AFTER INSERT ON "customer" BEGIN
    /* plan: {"model":"Customer","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["name","name","log",null,0],["balance","balance","log",2,0],["settings","settings","log",null,0],["active","active","log",null,0],["iban","iban","mask",null,0],["password","password","mask",null,0],["visits","visits","skip",null,0]],"added_names":[],"exempt_names":[]} */
    INSERT INTO admin_audit_log ("id", "timestamp", "action", "actor_id", "actor_email", "model_name", "record_id", "changes", "metadata", "ip_address", "user_agent", "outcome", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        'create', c.actor_id, c.actor_email, 'Customer', CAST(NEW."id" AS TEXT),
        '{' || coalesce(changes, '') || '}', iif(c.slot, c.metadata, '{"source":"outside"}'),
        c.ip_address, c.user_agent, 'success', c.request_id
    FROM (
        SELECT group_concat(field || ':{"old":' || iif(kind = 'mask', '"***"', 'null') || ',"new":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN now IS NULL THEN 'null' WHEN kind = 'boolean' AND typeof(now) IN ('integer', 'real') THEN iif(now, 'true', 'false') WHEN kind = 'decimal2' AND typeof(now) IN ('integer', 'real') THEN json_quote(substr(iif(printf('%.2f', now) + 0 = CAST(now AS TEXT) + 0, printf('%.2f', now), CASE WHEN CAST(now AS TEXT) GLOB '*e-*' THEN rtrim(printf('%.*f', min(14 - substr(CAST(now AS TEXT), instr(CAST(now AS TEXT), 'e') + 1), 340), now), '0')
            WHEN CAST(now AS TEXT) GLOB '*e+*' THEN printf('%.0f', now) ELSE CAST(now AS TEXT) END), 1, 400)) WHEN kind = 'json' AND typeof(now) IN ('text', 'blob') THEN CASE WHEN length(CAST(now AS TEXT)) > 65536 THEN json_quote('…[cut from ' || (length(CAST(now AS TEXT))) || ' characters]')
        WHEN NOT json_valid(CAST(now AS TEXT)) THEN '"***"' ELSE coalesce((
        WITH RECURSIVE step(document, target, n) AS (
            SELECT json(CAST(now AS TEXT)), '$.admin_audit_start', 0
            UNION ALL
            SELECT json_replace(document, target, '***'), (SELECT fullkey FROM json_tree(json_replace(document, target, '***')) AS t
                                WHERE t.atom IS NOT '***' AND typeof(t.key) = 'text' AND (EXISTS (SELECT 1 FROM json_each('["accesskey","apikey","authorization","cardnum","ccnum","cookie","credential","creditcard","encryptionkey","mfacode","passcode","passphrase","passwd","password","privatekey","recoverycode","secret","securitycode","sessionid","sessionkey","signingkey","token"]') AS w WHERE instr(replace(replace(replace(replace(replace(replace(replace(replace(lower(t.key), '_', ''), '-', ''), '.', ''), ' ', ''), 'secretary', ' '), 'secretari', ' '), 'tokenize', ' '), 'tokeniza', ' '), w.atom)) OR EXISTS (SELECT 1 FROM json_each('["cvc","cvv","jwt","otp","pass","pin","pwd","ssn","totp"]') AS w WHERE ' ' || t.key || ' ' GLOB '*[^A-Za-z]' || w.atom || '[^a-z]*' OR ' ' || t.key || ' ' GLOB '*' || upper(substr(w.atom, 1, 1)) || substr(w.atom, 2) || '[^a-z]*' OR ' ' || t.key || ' ' GLOB '*[^A-Z]' || upper(w.atom) || '[^A-Z]*' OR ' ' || t.key || ' ' GLOB '*[^A-Z]' || upper(w.atom) || '[A-Z][a-z]*')) LIMIT 1), n + 1
            FROM step WHERE n < 100 AND NOT instr(target, '\"') AND NOT instr(target, '""'))
        SELECT document FROM step WHERE target IS NULL), '"***"') END
        WHEN now IN (9e999, -9e999) THEN iif(now > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(now) IN ('integer', 'real') THEN quote(now)
        ELSE json_quote(CASE typeof(now) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(now) > 65536 THEN substr('\x' || lower(hex(substr(now, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(now)) || ' characters]' ELSE '\x' || lower(hex(substr(now, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now)) > 65536 THEN substr(CAST(now AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now))) || ' characters]' ELSE CAST(now AS TEXT) END END) END || '}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', NULL, +NEW."id"),
            ('"name"', 'plain', NULL, +NEW."name"),
            ('"balance"', 'decimal2', NULL, +NEW."balance"),
            ('"settings"', 'json', NULL, +NEW."settings"),
            ('"active"', 'boolean', NULL, +NEW."active"),
            ('"iban"', 'mask', NULL, +NEW."iban"),
            ('"password"', 'mask', NULL, +NEW."password")))
        ) LEFT JOIN admin_audit_context AS c
    ;
END;
CREATE TRIGGER admin_audit_track_UPDATE_4209fabd9fa9 AFTER UPDATE ON "customer" BEGIN
    /* plan: {"model":"Customer","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["name","name","log",null,0],["balance","balance","log",2,0],["settings","settings","log",null,0],["active","active","log",null,0],["iban","iban","mask",null,0],["password","password","mask",null,0],["visits","visits","skip",null,0]],"added_names":[],"exempt_names":[]} */
    INSERT INTO admin_audit_log ("id", "timestamp", "action", "actor_id", "actor_email", "model_name", "record_id", "changes", "metadata", "ip_address", "user_agent", "outcome", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        'update', c.actor_id, c.actor_email, 'Customer', CAST(NEW."id" AS TEXT),
        '{' || coalesce(changes, '') || '}', iif(c.slot, c.metadata, '{"source":"outside"}'),
        c.ip_address, c.user_agent, 'success', c.request_id
    FROM (
        SELECT group_concat(field || ':{"old":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN was IS NULL THEN 'null' WHEN kind = 'boolean' AND typeof(was) IN ('integer', 'real') THEN iif(was, 'true', 'false') WHEN kind = 'decimal2' AND typeof(was) IN ('integer', 'real') THEN json_quote(substr(iif(printf('%.2f', was) + 0 = CAST(was AS TEXT) + 0, printf('%.2f', was), CASE WHEN CAST(was AS TEXT) GLOB '*e-*' THEN rtrim(printf('%.*f', min(14 - substr(CAST(was AS TEXT), instr(CAST(was AS TEXT), 'e') + 1), 340), was), '0')
            WHEN CAST(was AS TEXT) GLOB '*e+*' THEN printf('%.0f', was) ELSE CAST(was AS TEXT) END), 1, 400)) WHEN kind = 'json' AND typeof(was) IN ('text', 'blob') THEN CASE WHEN length(CAST(was AS TEXT)) > 65536 THEN json_quote('…[cut from ' || (length(CAST(was AS TEXT))) || ' characters]')
        WHEN NOT json_valid(CAST(was AS TEXT)) THEN '"***"' ELSE coalesce((
        WITH RECURSIVE step(document, target, n) AS (
            SELECT json(CAST(was AS TEXT)), '$.admin_audit_start', 0
            UNION ALL
            SELECT json_replace(document, target, '***'), (SELECT fullkey FROM json_tree(json_replace(document, target, '***')) AS t
                                WHERE t.atom IS NOT '***' AND typeof(t.key) = 'text' AND (EXISTS (SELECT 1 FROM json_each('["accesskey","apikey","authorization","cardnum","ccnum","cookie","credential","creditcard","encryptionkey","mfacode","passcode","passphrase","passwd","password","privatekey","recoverycode","secret","securitycode","sessionid","sessionkey","signingkey","token"]') AS w WHERE instr(replace(replace(replace(replace(replace(replace(replace(replace(lower(t.key), '_', ''), '-', ''), '.', ''), ' ', ''), 'secretary', ' '), 'secretari', ' '), 'tokenize', ' '), 'tokeniza', ' '), w.atom)) OR EXISTS (SELECT 1 FROM json_each('["cvc","cvv","jwt","otp","pass","pin","pwd","ssn","totp"]') AS w WHERE ' ' || t.key || ' ' GLOB '*[^A-Za-z]' || w.atom || '[^a-z]*' OR ' ' || t.key || ' ' GLOB '*' || upper(substr(w.atom, 1, 1)) || substr(w.atom, 2) || '[^a-z]*' OR ' ' || t.key || ' ' GLOB '*[^A-Z]' || upper(w.atom) || '[^A-Z]*' OR ' ' || t.key || ' ' GLOB '*[^A-Z]' || upper(w.atom) || '[A-Z][a-z]*')) LIMIT 1), n + 1
            FROM step WHERE n < 100 AND NOT instr(target, '\"') AND NOT instr(target, '""'))
        SELECT document FROM step WHERE target IS NULL), '"***"') END
        WHEN was IN (9e999, -9e999) THEN iif(was > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(was) IN ('integer', 'real') THEN quote(was)
        ELSE json_quote(CASE typeof(was) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(was) > 65536 THEN substr('\x' || lower(hex(substr(was, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(was)) || ' characters]' ELSE '\x' || lower(hex(substr(was, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was)) > 65536 THEN substr(CAST(was AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was))) || ' characters]' ELSE CAST(was AS TEXT) END END) END || ',"new":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN now IS NULL THEN 'null' WHEN kind = 'boolean' AND typeof(now) IN ('integer', 'real') THEN iif(now, 'true', 'false') WHEN kind = 'decimal2' AND typeof(now) IN ('integer', 'real') THEN json_quote(substr(iif(printf('%.2f', now) + 0 = CAST(now AS TEXT) + 0, printf('%.2f', now), CASE WHEN CAST(now AS TEXT) GLOB '*e-*' THEN rtrim(printf('%.*f', min(14 - substr(CAST(now AS TEXT), instr(CAST(now AS TEXT), 'e') + 1), 340), now), '0')
            WHEN CAST(now AS TEXT) GLOB '*e+*' THEN printf('%.0f', now) ELSE CAST(now AS TEXT) END), 1, 400)) WHEN kind = 'json' AND typeof(now) IN ('text', 'blob') THEN CASE WHEN length(CAST(now AS TEXT)) > 65536 THEN json_quote('…[cut from ' || (length(CAST(now AS TEXT))) || ' characters]')
        WHEN NOT json_valid(CAST(now AS TEXT)) THEN '"***"' ELSE coalesce((
        WITH RECURSIVE step(document, target, n) AS (
            SELECT json(CAST(now AS TEXT)), '$.admin_audit_start', 0
            UNION ALL
            SELECT json_replace(document, target, '***'), (SELECT fullkey FROM json_tree(json_replace(document, target, '***')) AS t
                                WHERE t.atom IS NOT '***' AND typeof(t.key) = 'text' AND (EXISTS (SELECT 1 FROM json_each('["accesskey","apikey","authorization","cardnum","ccnum","cookie","credential","creditcard","encryptionkey","mfacode","passcode","passphrase","passwd","password","privatekey","recoverycode","secret","securitycode","sessionid","sessionkey","signingkey","token"]') AS w WHERE instr(replace(replace(replace(replace(replace(replace(replace(replace(lower(t.key), '_', ''), '-', ''), '.', ''), ' ', ''), 'secretary', ' '), 'secretari', ' '), 'tokenize', ' '), 'tokeniza', ' '), w.atom)) OR EXISTS (SELECT 1 FROM json_each('["cvc","cvv","jwt","otp","pass","pin","pwd","ssn","totp"]') AS w WHERE ' ' || t.key || ' ' GLOB '*[^A-Za-z]' || w.atom || '[^a-z]*' OR ' ' || t.key || ' ' GLOB '*' || upper(substr(w.atom, 1, 1)) || substr(w.atom, 2) || '[^a-z]*' OR ' ' || t.key || ' ' GLOB '*[^A-Z]' || upper(w.atom) || '[^A-Z]*' OR ' ' || t.key || ' ' GLOB '*[^A-Z]' || upper(w.atom) || '[A-Z][a-z]*')) LIMIT 1), n + 1
            FROM step WHERE n < 100 AND NOT instr(target, '\"') AND NOT instr(target, '""'))
        SELECT document FROM step WHERE target IS NULL), '"***"') END
        WHEN now IN (9e999, -9e999) THEN iif(now > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(now) IN ('integer', 'real') THEN quote(now)
        ELSE json_quote(CASE typeof(now) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(now) > 65536 THEN substr('\x' || lower(hex(substr(now, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(now)) || ' characters]' ELSE '\x' || lower(hex(substr(now, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now)) > 65536 THEN substr(CAST(now AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(now AS BLOB)) > 262144 AND length(now) <= 65536, length(CAST(now AS BLOB)), length(now))) || ' characters]' ELSE CAST(now AS TEXT) END END) END || '}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', +OLD."id", +NEW."id"),
            ('"name"', 'plain', +OLD."name", +NEW."name"),
            ('"balance"', 'decimal2', +OLD."balance", +NEW."balance"),
            ('"settings"', 'json', +OLD."settings", +NEW."settings"),
            ('"active"', 'boolean', +OLD."active", +NEW."active"),
            ('"iban"', 'mask', +OLD."iban", +NEW."iban"),
            ('"password"', 'mask', +OLD."password", +NEW."password")))
        WHERE was IS NOT now COLLATE BINARY AND NOT CASE WHEN kind = 'json' AND typeof(was) = 'text' AND typeof(now) = 'text'
        AND length(was) + length(now) <= 262144 AND json_valid(was) AND json_valid(now)
        THEN NOT EXISTS (SELECT fullkey, replace(type, 'real', 'integer'), atom FROM json_tree(was) EXCEPT SELECT fullkey, replace(type, 'real', 'integer'), atom FROM json_tree(now)) AND NOT EXISTS (SELECT fullkey, replace(type, 'real', 'integer'), atom FROM json_tree(now) EXCEPT SELECT fullkey, replace(type, 'real', 'integer'), atom FROM json_tree(was)) ELSE 0 END) LEFT JOIN admin_audit_context AS c
    WHERE changes IS NOT NULL;
END;
CREATE TRIGGER admin_audit_track_DELETE_4209fabd9fa9 AFTER DELETE ON "customer" BEGIN
    /* plan: {"model":"Customer","key":"id","key_is_secret":false,"rules":[["id","id","log",null,0],["name","name","log",null,0],["balance","balance","log",2,0],["settings","settings","log",null,0],["active","active","log",null,0],["iban","iban","mask",null,0],["password","password","mask",null,0],["visits","visits","skip",null,0]],"added_names":[],"exempt_names":[]} */
    INSERT INTO admin_audit_log ("id", "timestamp", "action", "actor_id", "actor_email", "model_name", "record_id", "changes", "metadata", "ip_address", "user_agent", "outcome", "request_id")
    SELECT printf('%08x-%04x-7%03x-%04x-%012x', CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) >> 16, CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER) & 65535,
        random() & 4095, random() & 16383 | 32768, random() & 281474976710655),
        max(coalesce(c.moment, ''), coalesce(
        (SELECT max("timestamp") FROM admin_audit_log WHERE "timestamp" BETWEEN strftime('%Y-%m-%d %H:%M:%f', 'now') AND strftime('%Y-%m-%d %H:%M:%f', 'now') || '999+00:00'),
        replace(strftime('%Y-%m-%d %H:%M:%f', 'now') || '000', '.000000', '') || '+00:00')),
        'delete', c.actor_id, c.actor_email, 'Customer', CAST(OLD."id" AS TEXT),
        '{' || coalesce(changes, '') || '}', iif(c.slot, c.metadata, '{"source":"outside"}'),
        c.ip_address, c.user_agent, 'success', c.request_id
    FROM (
        SELECT group_concat(field || ':{"old":' || CASE WHEN kind = 'mask' THEN '"***"' WHEN was IS NULL THEN 'null' WHEN kind = 'boolean' AND typeof(was) IN ('integer', 'real') THEN iif(was, 'true', 'false') WHEN kind = 'decimal2' AND typeof(was) IN ('integer', 'real') THEN json_quote(substr(iif(printf('%.2f', was) + 0 = CAST(was AS TEXT) + 0, printf('%.2f', was), CASE WHEN CAST(was AS TEXT) GLOB '*e-*' THEN rtrim(printf('%.*f', min(14 - substr(CAST(was AS TEXT), instr(CAST(was AS TEXT), 'e') + 1), 340), was), '0')
            WHEN CAST(was AS TEXT) GLOB '*e+*' THEN printf('%.0f', was) ELSE CAST(was AS TEXT) END), 1, 400)) WHEN kind = 'json' AND typeof(was) IN ('text', 'blob') THEN CASE WHEN length(CAST(was AS TEXT)) > 65536 THEN json_quote('…[cut from ' || (length(CAST(was AS TEXT))) || ' characters]')
        WHEN NOT json_valid(CAST(was AS TEXT)) THEN '"***"' ELSE coalesce((
        WITH RECURSIVE step(document, target, n) AS (
            SELECT json(CAST(was AS TEXT)), '$.admin_audit_start', 0
            UNION ALL
            SELECT json_replace(document, target, '***'), (SELECT fullkey FROM json_tree(json_replace(document, target, '***')) AS t
                                WHERE t.atom IS NOT '***' AND typeof(t.key) = 'text' AND (EXISTS (SELECT 1 FROM json_each('["accesskey","apikey","authorization","cardnum","ccnum","cookie","credential","creditcard","encryptionkey","mfacode","passcode","passphrase","passwd","password","privatekey","recoverycode","secret","securitycode","sessionid","sessionkey","signingkey","token"]') AS w WHERE instr(replace(replace(replace(replace(replace(replace(replace(replace(lower(t.key), '_', ''), '-', ''), '.', ''), ' ', ''), 'secretary', ' '), 'secretari', ' '), 'tokenize', ' '), 'tokeniza', ' '), w.atom)) OR EXISTS (SELECT 1 FROM json_each('["cvc","cvv","jwt","otp","pass","pin","pwd","ssn","totp"]') AS w WHERE ' ' || t.key || ' ' GLOB '*[^A-Za-z]' || w.atom || '[^a-z]*' OR ' ' || t.key || ' ' GLOB '*' || upper(substr(w.atom, 1, 1)) || substr(w.atom, 2) || '[^a-z]*' OR ' ' || t.key || ' ' GLOB '*[^A-Z]' || upper(w.atom) || '[^A-Z]*' OR ' ' || t.key || ' ' GLOB '*[^A-Z]' || upper(w.atom) || '[A-Z][a-z]*')) LIMIT 1), n + 1
            FROM step WHERE n < 100 AND NOT instr(target, '\"') AND NOT instr(target, '""'))
        SELECT document FROM step WHERE target IS NULL), '"***"') END
        WHEN was IN (9e999, -9e999) THEN iif(was > 0, '"Infinity"', '"-Infinity"')
        WHEN typeof(was) IN ('integer', 'real') THEN quote(was)
        ELSE json_quote(CASE typeof(was) WHEN 'blob' THEN CASE WHEN 2 + 2 * length(was) > 65536 THEN substr('\x' || lower(hex(substr(was, 1, 65536))), 1, 65500) || '…[cut from ' || (2 + 2 * length(was)) || ' characters]' ELSE '\x' || lower(hex(substr(was, 1, 65536))) END
        ELSE CASE WHEN iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was)) > 65536 THEN substr(CAST(was AS TEXT), 1, 65500) || '…[cut from ' || (iif(length(CAST(was AS BLOB)) > 262144 AND length(was) <= 65536, length(CAST(was AS BLOB)), length(was))) || ' characters]' ELSE CAST(was AS TEXT) END END) END || ',"new":' || iif(kind = 'mask', '"***"', 'null') || '}') AS changes
        FROM (SELECT column1 AS field, column2 AS kind, column3 AS was, column4 AS now FROM (VALUES
            ('"id"', 'plain', +OLD."id", NULL),
            ('"name"', 'plain', +OLD."name", NULL),
            ('"balance"', 'decimal2', +OLD."balance", NULL),
            ('"settings"', 'json', +OLD."settings", NULL),
            ('"active"', 'boolean', +OLD."active", NULL),
            ('"iban"', 'mask', +OLD."iban", NULL),
            ('"password"', 'mask', +OLD."password", NULL)))
        ) LEFT JOIN admin_audit_context AS c
    ;
END;
COMMIT;
