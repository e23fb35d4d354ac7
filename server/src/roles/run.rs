//! Running a role extension on a member.

use serde_json::{Value as Json, json};
use server_methods_protocol::Kind;

use super::discovery::{Discovery, RoleScript, discover};
use super::grants::find_user;
use super::{RolePath, roles_of, superiors};
use crate::call::{Call, SYSTEM_ADMIN};
use crate::documents::{Documents, ROLE_AUDIT};
use crate::exception::{Exception, Result};
use crate::host::{IntoValue, Value};
use crate::json::{self, Object};
use crate::suggest::suggest;
use crate::{ServerType, server_object};

#[derive(Clone, Copy, PartialEq, ServerType)]
enum Action {
    Run,
    Status,
    Enable,
    Disable,
}

#[derive(Clone)]
pub(crate) struct RoleExtensionParameter {
    user: Object,
    role: RolePath,
    caller: Object,
    parameters: Value,
    action: Action,
    /// The versions that have not run yet, nearest first.
    remaining: Vec<RoleScript>,
}

/// What the framework passes to a role extension.
#[server_object]
impl RoleExtensionParameter {
    /// The member's `core__User`.
    #[getter]
    fn user(&self) -> Json {
        self.user.clone().into()
    }

    /// The path of the role.
    #[getter]
    fn role(&self) -> String {
        self.role.to_string()
    }

    /// The `core__User` of whoever runs the extension.
    #[getter]
    fn caller(&self) -> Json {
        self.caller.clone().into()
    }

    /// What the caller passed, checked against the documentation's `parameters`.
    #[getter]
    fn parameters(&self) -> Value {
        self.parameters.clone()
    }

    /// `"run"`; for a toggle `"status"`, `"enable"` or `"disable"`.
    #[getter]
    fn action(&self) -> Action {
        self.action
    }

    /// Runs the next version that this one shadows, and returns its result. Throws `not_found` if there is none.
    #[method(name = "Execute")]
    fn execute(&self) -> Result<Value> {
        let (script, remaining) = self
            .remaining
            .split_first()
            .ok_or_else(|| Exception::not_found("Execute(): this extension shadows no other version"))?;
        (script.function)(vec![Self { remaining: remaining.to_vec(), ..self.clone() }.into_value()?])
    }
}

fn read_status(parameter: &RoleExtensionParameter) -> Result<bool> {
    match (RoleExtensionParameter { action: Action::Status, ..parameter.clone() }).execute()? {
        Value::Bool(enabled) => Ok(enabled),
        _ => Err(Exception::application("a toggle must answer the action \"status\" with true or false")),
    }
}

/// For a toggle, `parameters.action` chooses what to do; without it, the state is flipped.
pub(crate) fn run(call: &Call, role: &RolePath, name: &str, user_id: &str, mut parameters: Object) -> Result<Json> {
    let Discovery { mut versions, levels } = discover(call, role)?;
    let unknown = Exception::not_found(format!(
        "{role} has no extension {:?}{}",
        json::excerpt(name),
        suggest(name, versions.keys())
    ));
    let remaining = versions.swap_remove(name).ok_or(unknown)?;
    let path = remaining[0].path.clone();
    let documentation = call.as_system(|| remaining[0].documentation()).map_err(|error| error.at(&path))?;
    levels.require(role, documentation.permission_required)?;
    let user = member(call, role, user_id)?;

    let action = match documentation.toggleable.then(|| parameters.shift_remove("action")) {
        None if call.session.mode().writes() => Some(Action::Run),
        None => return Err(Exception::validation(format!("{name} is not a toggle, so it has no status"))),
        Some(None) => None,
        Some(Some(action)) => Some(match action.as_str() {
            Some("status") => Action::Status,
            Some("enable") => Action::Enable,
            Some("disable") => Action::Disable,
            _ => return Err(Exception::validation("a toggle's action is \"status\", \"enable\" or \"disable\"")),
        }),
    };
    if action != Some(Action::Status) {
        superiors::require_may_run(call, &path, user_id)?;
    }
    let parameters = Json::Object(parameters);
    let parameters = match documentation.parameters.filter(|_| action != Some(Action::Status)) {
        None => parameters.into(),
        Some(fields) => {
            let declared = Kind::Object(fields).into();
            json::check(name, "parameters", &declared, Some(&parameters))?;
            Value::from_wire(&declared, parameters)
        }
    };
    let caller = call.caller.user().cloned().unwrap_or_default();
    let mut parameter =
        RoleExtensionParameter { user, role: role.clone(), caller, parameters, action: Action::Run, remaining };
    call.as_system(|| {
        parameter.action = match action {
            Some(Action::Status) => return read_status(&parameter).map(Json::from),
            Some(action) => action,
            None if read_status(&parameter)? => Action::Disable,
            None => Action::Enable,
        };
        let result = parameter.execute()?.into_json()?;
        let record = json!({
            "role": role.as_str(), "extension": name, "path": path.as_str(), "user": user_id, "caller": call.caller.id(),
            "action": parameter.action.into_value()?.into_json()?,
        });
        Documents::of(call, ROLE_AUDIT)?.as_engine().insert(json::object(record))?;
        Ok(result)
    })
}

fn member(call: &Call, role: &RolePath, user_id: &str) -> Result<Object> {
    let outsider = || Exception::forbidden(format!("the user {user_id:?} is not a member of {role}"));
    let user = find_user(call, user_id)?.ok_or_else(outsider)?;
    let roles = roles_of(&call.session, user_id)?;
    if !roles.iter().any(|held| held == role.as_str()) {
        return Err(outsider());
    }
    if roles.iter().any(|held| held == SYSTEM_ADMIN) && !call.caller.is_admin() {
        return Err(Exception::forbidden("only a System Admin may act on a System Admin"));
    }
    Ok(user)
}
