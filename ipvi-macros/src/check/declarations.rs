//! Statements.

use syn::Error;

use super::lists::members;
use super::scope::Checker;
use crate::model::{
    Constraint, Family, Given, Goal, Item, ItemId, Loops, Map, Mention, Model, Player, Range, Role, Span,
    Value, Whole, mentions,
};
use crate::syntax::{self, Expr, Form, Kind, Statement};

const ZERO: Value = Value::Literal(0.0);
const EMPTY: Span = Span { start: Whole::Literal(0), end: Whole::Literal(0), size: None };

impl Checker<'_> {
    pub fn model(&mut self) -> Model {
        let block = self.block;
        let items =
            (0..self.first_constraint).map(|item| self.scoped(|this| this.item_declaration(item))).collect();
        let mut model = Model {
            attributes: block.attributes.clone(),
            visibility: block.visibility.clone(),
            name: block.name.clone(),
            items,
            let_order: Vec::new(),
            maps: Vec::new(),
            objective: None,
            players: Vec::new(),
            constraints: Vec::new(),
        };
        let mut statements = self.items[self.first_constraint..].to_vec();
        statements.extend(
            block
                .statements
                .iter()
                .filter(|statement| matches!(statement.kind, Kind::Map(_) | Kind::Objective(_))),
        );
        for statement in statements {
            self.scoped(|this| this.add_statement(&mut model, statement));
        }
        let duals = model.constraints.iter().enumerate();
        model.items.extend(duals.map(|(at, constraint)| Item {
            family: constraint.family.clone(),
            role: Role::Dual(at),
            is_sparse: false,
        }));
        for item in 0..model.items.len() {
            let ordered = order_lets(&model.items, item, &mut Vec::new(), &mut model.let_order);
            self.or_report(ordered, ());
        }
        // With an objective, a family that no map or player mentions is the objective's.
        let chosen = model
            .players
            .iter()
            .flat_map(|player| &player.chooses)
            .chain(model.maps.iter().map(|map| &map.target));
        let claimed: Vec<ItemId> = chosen.map(|selection| selection.variable).collect();
        for (id, item) in model.items.iter_mut().enumerate() {
            if let Role::Var { optimized, .. } = &mut item.role {
                *optimized = model.objective.is_some() && !claimed.contains(&id);
            }
        }
        model
    }

    /// The family that a statement declares, and whether its indices are sound. They stay in scope.
    fn family(&mut self, statement: &Statement) -> (Family, bool) {
        let head = &statement.head;
        let loops = self.loops(&head.places, head.filter.as_ref());
        let sound = loops.is_ok();
        let stand_in = Range::Span(Span { end: Whole::Binder(0), ..EMPTY });
        let loops = self.or_report(
            loops,
            Loops { binders: vec![(0, stand_in); head.places.len().min(8)], ..Loops::default() },
        );
        (Family { attributes: statement.attributes.clone(), name: head.name.clone(), loops }, sound)
    }

    fn item_declaration(&mut self, item: ItemId) -> Item {
        let statement = self.items[item];
        let (family, sound) = self.family(statement);
        let stand_in = match &statement.kind {
            Kind::Size(default) => Role::Size(default.as_ref().map(|_| Whole::Literal(0))),
            Kind::Labels(default) => Role::Labels(default.as_ref().map(|_| Vec::new())),
            Kind::Tuples(places, default) => {
                Role::Tuples(vec![EMPTY; places.len()], default.as_ref().map(|_| Vec::new()))
            }
            Kind::Param(default) => {
                Role::Param(default.as_ref().filter(|_| !statement.is_sparse).map(|_| Given::Formula(ZERO)))
            }
            Kind::Index(_, default) => {
                Role::Index(EMPTY, default.as_ref().map(|_| Given::Formula(Whole::Literal(0))))
            }
            Kind::Set(_, default) => Role::Set(EMPTY, default.as_ref().map(|_| Given::Formula(Vec::new()))),
            Kind::Var { .. } => Role::Var { lower: None, upper: None, start: None, optimized: false },
            _ => Role::Let(ZERO),
        };
        let role = sound.then(|| check_box(statement, &family).and_then(|()| self.role(item, &family)));
        Item {
            role: if let Some(role) = role { self.or_report(role, stand_in) } else { stand_in },
            family,
            is_sparse: statement.is_sparse,
        }
    }

    fn role(&mut self, item: ItemId, family: &Family) -> syn::Result<Role> {
        let data = |this: &mut Self, what: &'static str, expr: &Option<Expr>| {
            expr.as_ref().map(|expr| this.as_data(what, |this| this.value(expr))).transpose()
        };
        let size = self.target_size(item);
        let index = |this: &mut Self, expr: &Expr| this.whole_in(expr, size);
        let list = |this: &mut Self, expr: &Expr| {
            members(expr, "[0, 2]")?.iter().map(|member| index(this, member)).collect()
        };
        let role =
            match &self.items[item].kind {
                Kind::Size(default) => {
                    Role::Size(default.as_ref().map(|default| self.whole(default)).transpose()?)
                }
                Kind::Labels(default) => Self::labels(default.as_ref())?,
                Kind::Tuples(places, default) => self.tuples(item, places, default.as_ref())?,
                Kind::Param(default) => Role::Param(self.default(family, default, |this, expr| {
                    this.as_data("a default", |this| this.value(expr))
                })?),
                Kind::Index(target, default) => {
                    Role::Index(self.target(target)?, self.default(family, default, index)?)
                }
                Kind::Set(target, default) => {
                    Role::Set(self.target(target)?, self.default(family, default, list)?)
                }
                Kind::Var { lower, upper, start } => {
                    return Ok(Role::Var {
                        lower: data(self, "a bound", lower)?,
                        upper: data(self, "a bound", upper)?,
                        start: data(self, "a start", start)?,
                        optimized: false,
                    });
                }
                Kind::Let(body) => return self.value(body).map(Role::Let),
                _ => Role::Let(ZERO),
            };
        // Fields are filled in order and checked before anything else is built.
        let is_late = |used: ItemId| match self.items[used].kind {
            Kind::Size(None) | Kind::Labels(None) => false,
            Kind::Size(_) | Kind::Labels(_) => used >= item && role.has_default(),
            Kind::Let(_) => true,
            _ => used >= item,
        };
        let used = mentions(|found| {
            family.loops.walk(found);
            role.walk_data(found);
        });
        match used.iter().find_map(|mention| {
            if let Mention::Item(used) = *mention { is_late(used).then_some(used) } else { None }
        }) {
            Some(used) => Err(Error::new(
                family.name.span(),
                format!(
                    "`{}` can only use data declared before it, and `{}` is not",
                    family.name, self.items[used].head.name
                ),
            )),
            None => Ok(role),
        }
    }

    /// The span that an `index` or a `set` points into, which is the same for all its members.
    fn target(&mut self, range: &syntax::Range) -> syn::Result<Span> {
        let outer = std::mem::take(&mut self.bindings);
        let span = self.span(range);
        self.bindings = outer;
        span
    }

    fn default<E>(
        &mut self,
        family: &Family,
        default: &Option<Expr>,
        read: impl Fn(&mut Self, &Expr) -> syn::Result<E>,
    ) -> syn::Result<Option<Given<E>>> {
        let Some(default) = default else { return Ok(None) };
        if family.loops.binders.is_empty() || !matches!(default.form, Form::List(_)) {
            return Ok(Some(Given::Formula(read(self, default)?)));
        }
        let (mut extents, mut level) = (Vec::new(), vec![default]);
        for span in family.loops.spans() {
            let (mut wanted, mut next) =
                (span.end.literal().and_then(|end| usize::try_from(end).ok()), Vec::new());
            for expr in level {
                let Form::List(members) = &expr.form else {
                    return Err(Error::new(
                        expr.span,
                        "expected a list, as there is one level of lists for each index",
                    ));
                };
                let wanted = *wanted.get_or_insert(members.len());
                if members.len() != wanted {
                    return Err(Error::new(
                        expr.span,
                        format!(
                            "this list has {} elements, but `{}` needs {wanted}",
                            members.len(),
                            family.name
                        ),
                    ));
                }
                next.extend(members);
            }
            extents.push(wanted.unwrap_or(0));
            level = next;
        }
        self.bindings.clear();
        Ok(Some(Given::Listed(
            extents,
            level.into_iter().map(|expr| read(self, expr)).collect::<syn::Result<_>>()?,
        )))
    }

    fn add_statement(&mut self, model: &mut Model, statement: &Statement) {
        match &statement.kind {
            Kind::Map(value) => {
                let map = self
                    .selection(&statement.head, false)
                    .and_then(|target| Ok(Map { target, value: self.value(value)? }));
                model.maps.extend(self.or_report(map.map(Some), None));
            }
            Kind::Objective(_) if model.objective.is_some() => {
                self.errors.push(Error::new(
                    statement.head.name.span(),
                    "the model already has an objective\nhint: for several, give each to a `player`",
                ));
            }
            Kind::Objective(goal) => {
                let value = self.value(&goal.value);
                model.objective = Some(Goal { maximize: goal.maximize, value: self.or_report(value, ZERO) });
            }
            Kind::Player { chooses, goal } => {
                let (family, sound) = self.family(statement);
                let mut read = || {
                    Ok((
                        chooses
                            .iter()
                            .map(|head| self.scoped(|this| this.selection(head, true)))
                            .collect::<syn::Result<_>>()?,
                        self.value(&goal.value)?,
                    ))
                };
                let parts = if sound { read() } else { Ok((Vec::new(), ZERO)) };
                let (chooses, value) = self.or_report(parts, (Vec::new(), ZERO));
                model.players.push(Player { family, chooses, goal: Goal { maximize: goal.maximize, value } });
            }
            Kind::Constraint { relation, span, sides, owner, nonconvex } => {
                let (family, sound) = self.family(statement);
                let owner = owner.as_ref().filter(|_| sound).map(|owner| self.owner(owner)).transpose();
                let sides = sides.iter().filter(|_| sound).map(|side| self.value(side)).collect();
                model.constraints.push(Constraint {
                    family,
                    span: *span,
                    relation: *relation,
                    owner: self.or_report(owner, None),
                    nonconvex: *nonconvex,
                    sides: self.or_report(sides, Vec::new()),
                });
            }
            _ => {}
        }
    }
}

/// Data are stored as a box that starts at 0.
fn check_box(statement: &Statement, family: &Family) -> syn::Result<()> {
    let (name, loops) = (&family.name, &family.loops);
    let is_data = !matches!(statement.kind, Kind::Var { .. } | Kind::Let(_));
    let fault = if matches!(statement.kind, Kind::Size(_)) && !loops.binders.is_empty() {
        "is a size, which takes no index\nhint: a list of whole numbers is an `index`"
    } else if matches!(statement.kind, Kind::Labels(_) | Kind::Tuples(..)) && !loops.binders.is_empty() {
        "is one list, which takes no index\nhint: a list for each index is a `set`"
    } else if statement.is_sparse
        && (loops.binders.len() != 2 || matches!(statement.kind, Kind::Param(Some(_))))
    {
        "is sparse, so it has two indices and no default\nhint: other data over some indices only are written with `tuples`"
    } else if is_data && loops.is_listed() {
        "is data, whose ranges cannot be sets or depend on each other\nhint: declare the pairs as `tuples`, or the whole as a `sparse param`"
    } else if is_data && (loops.filter.is_some() || loops.spans().any(|span| span.start.literal() != Some(0)))
    {
        "is data, whose indices start at 0 and take no filter"
    } else {
        return Ok(());
    };
    Err(Error::new(name.span(), format!("`{name}` {fault}")))
}

/// Appends `item` to `order` after the named expressions that it uses, if it is one itself.
fn order_lets(
    items: &[Item],
    item: ItemId,
    path: &mut Vec<ItemId>,
    order: &mut Vec<ItemId>,
) -> syn::Result<()> {
    let Item { family, role: Role::Let(body), .. } = &items[item] else { return Ok(()) };
    if order.contains(&item) {
        return Ok(());
    }
    if path.contains(&item) {
        order.extend(path.iter());
        return Err(Error::new(
            family.name.span(),
            format!("`{}` is defined in terms of itself", family.name),
        ));
    }
    path.push(item);
    for mention in
        mentions(|found| body.walk(found)).into_iter().chain(mentions(|found| family.loops.walk(found)))
    {
        // A member of a family may use the members before it.
        if let Mention::Item(used) = mention
            && (used != item || family.loops.binders.is_empty())
        {
            order_lets(items, used, path, order)?;
        }
    }
    path.pop();
    order.push(item);
    Ok(())
}
