use crate::{Field, Inspect, Issue, Kind, Shape, Type, Validator};

/// The parameters of one overload.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signature {
    /// In order. Only the last may be `rest`.
    pub params: Vec<Field>,
}

impl Signature {
    /// The last parameter and the type of its items, if it takes the remaining arguments.
    pub fn rest(&self) -> Option<(&Field, &Type)> {
        let last = self.params.last()?;
        if let Kind::Rest(item) = &last.ty.kind { Some((last, item)) } else { None }
    }

    /// The parameters that take one argument each.
    pub fn fixed(&self) -> &[Field] {
        &self.params[..self.params.len() - usize::from(self.rest().is_some())]
    }

    /// The type of the argument at `index`.
    pub fn type_at(&self, index: usize) -> Option<&Type> {
        self.fixed().get(index).map(|param| &param.ty).or(self.rest().map(|(_, item)| item))
    }

    /// The signature as a person would write it: `add(a: int, b?: int)`.
    pub fn spell(&self, method: &str) -> String {
        let spell = |param: &Field| {
            [param.name.as_str(), if param.ty.optional { "?: " } else { ": " }, &param.ty.name()].concat()
        };
        [method, "(", &self.params.iter().map(spell).collect::<Vec<_>>().join(", "), ")"].concat()
    }

    /// Whether the two take exactly the same arguments, so that no call could choose between them.
    pub fn is_twin_of(&self, other: &Self) -> bool {
        self.params.len() == other.params.len()
            && self.params.iter().zip(&other.params).all(|(a, b)| same(&a.ty, &b.ty))
    }

    fn takes(&self, count: usize) -> bool {
        let needed = self.fixed().iter().rposition(|param| !param.ty.optional).map_or(0, |last| last + 1);
        count >= needed && (count <= self.params.len() || self.rest().is_some())
    }

    fn check<V: Inspect>(&self, arguments: &[V], validator: &mut Validator) -> Vec<Issue> {
        let fixed = self.fixed();
        let mut absent = Vec::new();
        for (index, param) in fixed.iter().enumerate() {
            match arguments.get(index) {
                Some(argument) => validator.check(&param.name, &param.ty, argument),
                None if param.ty.optional => {}
                None => absent.push(Issue::new(&param.name, &param.ty.name(), "undefined")),
            }
        }
        let remaining = arguments.get(fixed.len()..).unwrap_or_default();
        if let Some((param, item)) = self.rest() {
            validator.check_rest(&param.name, &param.ty, item, remaining);
        } else if !remaining.is_empty() {
            let expected = ["at most ", &V::spell(fixed.len() as f64), " arguments"].concat();
            absent.push(Issue::new("arguments", &expected, &V::spell(arguments.len() as f64)));
        }
        let mut issues = validator.take_issues();
        issues.append(&mut absent);
        issues
    }

    /// Sorts before every less specific signature that takes `count` arguments.
    pub fn specificity(&self, count: usize) -> (bool, Vec<u8>, usize) {
        let mut ranks = Vec::new();
        for ty in (0..count).filter_map(|index| self.type_at(index)) {
            rank(ty, &mut ranks);
        }
        (self.rest().is_some(), ranks, self.params.len())
    }
}

/// Picks the overload for `arguments`: by arity, then the most specific that they fit.
///
/// If none fits, gives the nearest overload and its issues.
pub fn choose<'a, V: Inspect>(
    overloads: impl Iterator<Item = &'a Signature>,
    mut arguments: &[V],
    mut validator: Validator,
) -> Result<usize, (usize, Vec<Issue>)> {
    while let [before @ .., last] = arguments
        && last.shape() == Shape::Undefined
    {
        arguments = before;
    }
    let count = arguments.len();
    let mut best: Option<(usize, &Signature)> = None;
    let mut nearest = ((true, usize::MAX), 0, Vec::new());
    for (index, signature) in overloads.enumerate() {
        let issues = signature.check(arguments, &mut validator);
        let distance = (!signature.takes(count), issues.len());
        if issues.is_empty() {
            if best.is_none_or(|(_, best)| signature.specificity(count) < best.specificity(count)) {
                best = Some((index, signature));
            }
        } else if distance < nearest.0 {
            nearest = (distance, index, issues);
        }
    }
    best.map(|(index, _)| index).ok_or((nearest.1, nearest.2))
}

fn rank(ty: &Type, ranks: &mut Vec<u8>) {
    let breadth = match ty.kind {
        Kind::Any { .. } => 3,
        Kind::Double | Kind::String(None) | Kind::Record(_) => 2,
        Kind::Enum(_) => 0,
        _ => 1,
    };
    ranks.push(breadth);
    match &ty.kind {
        Kind::Array(inner) | Kind::Record(inner) => rank(inner, ranks),
        Kind::Object(fields) => fields.iter().for_each(|field| rank(&field.ty, ranks)),
        _ => {}
    }
    ranks.push(u8::from(ty.nullable) + u8::from(ty.optional) + u8::from(ty.min.is_none()) + u8::from(ty.max.is_none()));
}

fn same(a: &Type, b: &Type) -> bool {
    let takes_null = |ty: &Type| ty.nullable || matches!(ty.kind, Kind::Any { .. });
    (a.optional, takes_null(a), a.min, a.max) == (b.optional, takes_null(b), b.min, b.max)
        && match (&a.kind, &b.kind) {
            (Kind::Array(a), Kind::Array(b)) | (Kind::Record(a), Kind::Record(b)) | (Kind::Rest(a), Kind::Rest(b)) => {
                same(a, b)
            }
            (Kind::Object(a), Kind::Object(b)) => {
                a.len() == b.len() && a.iter().all(|a| b.iter().any(|b| a.name == b.name && same(&a.ty, &b.ty)))
            }
            (Kind::Enum(a), Kind::Enum(b)) => a.iter().all(|it| b.contains(it)) && b.iter().all(|it| a.contains(it)),
            (a, b) => a == b,
        }
}
