INSERT INTO sm_role (id, name)
SELECT '/Companies/Company ' || (n / 100) || '/Team ' || (n % 100) || '/Staff', 'Staff' FROM numbers;

-- Each role may read itself, so the grants grow with the roles.
INSERT INTO sm_grant (id, path, subject, level)
SELECT id || char(10) || id, id, id, 2 FROM sm_role WHERE name = 'Staff';

INSERT INTO sm_grant (id, path, subject, level)
VALUES ('/Companies' || char(10) || '/Manager', '/Companies', '/Manager', 4),
       ('/Role exts' || char(10) || '/Manager', '/Role exts', '/Manager', 2);
