//! What is kept of type declarations: constructors and record shapes, so that values can be ordered and printed.

use super::{IndexOf, NameId, ShapeId};
use crate::engine::{Tag, Word};
use crate::ocaml::value::{self, Kind, Layout, MOST_CONSTRUCTOR_NAMES, NAMESAKE_BITS, PREDEFINED};
use crate::source::Name;
use crate::source::{Problem, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Ordering;

/// Numbers for names.
#[derive(Default)]
pub struct Names {
    numbers: FxHashMap<Name, NameId>,
    texts: Vec<Name>,
}

impl Names {
    pub fn count(&self) -> usize {
        self.texts.len()
    }

    pub fn number(&mut self, name: &Name) -> NameId {
        self.find(name).unwrap_or_else(|| {
            self.texts.push(name.clone());
            self.numbers
                .insert(name.clone(), NameId(self.texts.len() as u32 - 1));
            NameId(self.texts.len() as u32 - 1)
        })
    }

    pub fn find(&self, name: &str) -> Option<NameId> {
        self.numbers.get(name).copied()
    }

    pub fn text(&self, number: NameId) -> &str {
        self.texts.get(number.0 as usize).map_or("?", |name| name)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConstructorKind {
    /// `rank` counts the earlier constructors of its type that are, like it, constant or not.
    Variant {
        family: u32,
        rank: u32,
    },
    Polymorphic {
        hash: i32,
    },
    /// One declared inside a function has a last, hidden field that tells its instances apart.
    Exception {
        local: bool,
    },
}

/// A constructor as it is declared.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    pub name: Name,
    pub arity: usize,
    /// The constructor's one argument is an inline record.
    pub has_record: bool,
    pub layout: Layout,
}

impl Variant {
    /// A constructor that is an ordinary block or a constant.
    pub fn plain(name: Name, arity: usize) -> Variant {
        Variant {
            name,
            arity,
            has_record: false,
            layout: Layout::Block,
        }
    }
}

pub fn too_many_constructors(span: Span) -> Problem {
    Problem::new(
        span,
        "too many constructors: the limits are 131,072 names, and 1,024 constructors of one name",
    )
}

#[derive(Clone, Debug)]
pub struct Constructor {
    /// An exception's has its module path.
    pub name: Name,
    pub arity: usize,
    pub has_record: bool,
    pub kind: ConstructorKind,
    pub layout: Layout,
    /// For an exception, the number that OCaml tells it from others by, and a constant pair of its name and that number.
    pub identity: (i64, Word),
}

#[derive(Clone, Debug)]
pub struct Shape {
    pub fields: Box<[NameId]>,
    pub mutable: Box<[bool]>,
    pub tag: Tag,
    /// The shape is that of a module, whose members are its fields.
    pub is_module: bool,
    pub layout: Layout,
    /// Where each field is, for a shape with too many to search.
    positions: Option<Box<FxHashMap<NameId, usize>>>,
}

impl Shape {
    fn new(fields: Box<[NameId]>, mutable: Box<[bool]>, tag: Tag, is_module: bool) -> Shape {
        const MOST_SEARCHED: usize = 32;
        // A module may have one name twice, and the first is the one that a search finds.
        let places = fields
            .iter()
            .enumerate()
            .rev()
            .map(|(index, &name)| (name, index));
        let positions = (fields.len() > MOST_SEARCHED).then(|| Box::new(places.collect()));
        Shape {
            fields,
            mutable,
            tag,
            is_module,
            layout: Layout::Block,
            positions,
        }
    }

    #[inline]
    pub fn index_of(&self, name: NameId) -> Option<usize> {
        match &self.positions {
            Some(positions) => positions.get(&name).copied(),
            None => self.fields.iter().position(|&field| field == name),
        }
    }
}

#[derive(Default)]
pub struct Types {
    constructor_names: Names,
    /// For each name, the constructors that have it.
    constructors: Vec<Vec<Constructor>>,
    families: u32,
    family_sizes: FxHashMap<u32, u32>,
    shapes: Vec<Shape>,
    shapes_by_field: FxHashMap<NameId, Vec<ShapeId>>,
    /// Declarations that read the same, as a signature's and its structure's do, share what they make.
    variant_types: FxHashMap<Vec<Variant>, Vec<Tag>>,
    record_shapes: FxHashMap<(Vec<(NameId, bool)>, Layout), ShapeId>,
    module_shapes: FxHashMap<Vec<NameId>, ShapeId>,
    /// The names of the constructors and fields that some code has whose types are unknown. These go by name even after a
    /// cast. It is fixed once the program is open, since a typed phrase must not change the past.
    pub guessed: FxHashSet<Name>,
    /// Some type is `[@@unboxed]`.
    pub has_unboxed: bool,
    /// The exceptions that have been given an identity.
    pub exceptions: i64,
}

impl Types {
    /// A number that grows with each declaration.
    pub fn count(&self) -> usize {
        self.constructors.iter().map(Vec::len).sum::<usize>()
            + self.shapes.len()
            + self.families as usize
    }

    pub fn new(names: &mut Names) -> Types {
        let mut types = Types {
            families: 4,
            ..Types::default()
        };
        for (number, &(tag, name, arity)) in (0u32..).zip(PREDEFINED) {
            let kind = match tag.0 < value::FAILURE.0 {
                true => ConstructorKind::Variant {
                    family: number.div_ceil(2),
                    rank: u32::from(tag == value::TRUE_TAG),
                },
                false => ConstructorKind::Exception { local: false },
            };
            types.add_constructor(&Variant::plain(name.into(), arity), name.into(), kind);
        }
        types.record_shape(&[(names.number(&"contents".into()), true)], Layout::Block);
        types
    }

    /// Whether some record has a mutable field of this name.
    pub fn has_mutable_field(&self, name: NameId) -> bool {
        let mut shapes = self.shapes_with(name).map(|shape| &self.shapes[shape]);
        shapes.any(|shape| {
            shape
                .index_of(name)
                .is_some_and(|index| shape.mutable[index])
        })
    }

    /// The constructors of a variant type. `None` if there are too many.
    pub fn variant_type(&mut self, variants: &[Variant]) -> Option<Vec<Tag>> {
        if let Some(tags) = self.variant_types.get(variants) {
            return Some(tags.clone());
        }
        self.families += 1;
        let mut ranks = [0, 0];
        let mut tags = Vec::new();
        for variant in variants {
            let rank = &mut ranks[usize::from(variant.arity > 0)];
            let kind = ConstructorKind::Variant {
                family: self.families,
                rank: *rank,
            };
            *rank += 1;
            tags.push(self.add_constructor(variant, variant.name.clone(), kind)?);
        }
        self.variant_types.insert(variants.to_vec(), tags.clone());
        Some(tags)
    }

    /// Whether a constructor is the `::` of a type whose values can only be lists, and so can be shown as those.
    pub fn is_list_cell(&self, tag: Tag) -> bool {
        let is_of_list = || match *self.constructor(tag) {
            Constructor {
                arity,
                kind: ConstructorKind::Variant { family, .. },
                ..
            } => arity == 2 && self.family_sizes.get(&family) == Some(&2),
            _ => false,
        };
        tag == value::CONS || (value::same_name(tag, value::CONS) && is_of_list())
    }

    /// `None` if there are too many constructors.
    pub fn add_constructor(
        &mut self,
        variant: &Variant,
        full_name: Name,
        kind: ConstructorKind,
    ) -> Option<Tag> {
        if let ConstructorKind::Variant { family, .. } = kind {
            *self.family_sizes.entry(family).or_default() += 1;
        }
        let Variant {
            ref name,
            arity,
            has_record,
            layout,
        } = *variant;
        self.has_unboxed |= layout == Layout::Unboxed;
        let number = self.constructor_names.number(name).0 as usize;
        self.constructors
            .resize_with(self.constructors.len().max(number + 1), Vec::new);
        let namesakes = &mut self.constructors[number];
        (number < MOST_CONSTRUCTOR_NAMES && namesakes.len() < 1 << NAMESAKE_BITS).then(|| {
            namesakes.push(Constructor {
                name: full_name,
                arity,
                has_record,
                kind,
                layout,
                identity: (0, value::UNIT),
            });
            Tag(((number << NAMESAKE_BITS) | (namesakes.len() - 1)) as u32)
        })
    }

    pub fn polymorphic(&mut self, name: &Name, arity: usize) -> Option<Tag> {
        let known = self
            .named(name)
            .find(|&tag| self.constructor(tag).arity == arity);
        let sum = name.bytes().skip(1).fold(0u32, |sum, byte| {
            sum.wrapping_mul(223).wrapping_add(byte.into())
        });
        let hash = ((sum << 1) as i32) >> 1;
        known.or_else(|| {
            self.add_constructor(
                &Variant::plain(name.clone(), arity),
                name.clone(),
                ConstructorKind::Polymorphic { hash },
            )
        })
    }

    pub fn has_constructor(&self, tag: Tag) -> bool {
        let namesakes = self.constructors.get((tag.0 >> NAMESAKE_BITS) as usize);
        namesakes.is_some_and(|all| ((tag.0 & ((1 << NAMESAKE_BITS) - 1)) as usize) < all.len())
    }

    /// The number of fields of the records that have a tag, if any have.
    pub fn field_count(&self, tag: Tag) -> Option<usize> {
        let shape = self.shapes.get(value::payload(tag) as usize)?;
        (shape.tag == tag).then_some(shape.fields.len())
    }

    pub fn constructor(&self, tag: Tag) -> &Constructor {
        &self.constructors[(tag.0 >> NAMESAKE_BITS) as usize]
            [(tag.0 & ((1 << NAMESAKE_BITS) - 1)) as usize]
    }

    pub(super) fn set_identity(&mut self, tag: Tag, identity: (i64, Word)) {
        let namesakes = &mut self.constructors[(tag.0 >> NAMESAKE_BITS) as usize];
        namesakes[(tag.0 & ((1 << NAMESAKE_BITS) - 1)) as usize].identity = identity;
    }

    /// The layout of the cells that have a tag.
    #[inline]
    pub fn layout(&self, tag: Tag) -> Layout {
        match Kind::of(tag) {
            Kind::Constructor => self.constructor(tag).layout,
            Kind::Record | Kind::MutableRecord => self.shape(ShapeId::of_tag(tag)).layout,
            _ if tag == value::VIEW => Layout::Unboxed,
            _ => Layout::Block,
        }
    }

    /// Whether two constructors are of one type, so that no cast can have put one for the other.
    #[inline]
    pub fn are_siblings(&self, first: Tag, second: Tag) -> bool {
        self.family(first) == self.family(second)
    }

    /// The number of a constructor's type.
    #[inline]
    pub fn family(&self, tag: Tag) -> u32 {
        self.place(tag).0
    }

    /// The constructors with a name, latest first.
    pub fn named(&self, name: &str) -> impl Iterator<Item = Tag> + use<'_> {
        self.constructor_names
            .find(name)
            .into_iter()
            .flat_map(|number| self.namesakes(Tag(number.0 << NAMESAKE_BITS)))
    }

    fn namesakes(&self, tag: Tag) -> impl Iterator<Item = Tag> + use<> {
        let number = tag.0 >> NAMESAKE_BITS;
        (0..self.constructors[number as usize].len() as u32)
            .rev()
            .map(move |index| Tag((number << NAMESAKE_BITS) | index))
    }

    /// Whether its type is a variant with other constructors too.
    pub fn has_siblings(&self, tag: Tag) -> bool {
        match self.constructor(tag).kind {
            ConstructorKind::Variant { family, .. } => self.family_sizes[&family] > 1,
            _ => false,
        }
    }

    pub fn is_exception(&self, tag: Tag) -> bool {
        matches!(
            self.constructor(tag).kind,
            ConstructorKind::Exception { .. }
        )
    }

    pub fn exception_names(&self) -> impl Iterator<Item = &str> {
        let exceptions = self
            .constructors
            .iter()
            .flatten()
            .filter(|it| matches!(it.kind, ConstructorKind::Exception { .. }));
        exceptions.map(|constructor| &*constructor.name)
    }

    /// Whether two tags are the same constructor. Namesakes are, since types would have told them apart, except
    /// that two exceptions are of one type.
    #[inline]
    pub fn matches(&self, first: Tag, second: Tag) -> bool {
        first == second
            || (value::same_name(first, second)
                && !(self.is_exception(first) && self.is_exception(second)))
    }

    /// A constructor's type, and its place in that type's order.
    fn place(&self, tag: Tag) -> (u32, (bool, i64)) {
        match *self.constructor(tag) {
            Constructor {
                kind: ConstructorKind::Variant { family, rank },
                arity,
                ..
            } => (family, (arity > 0, rank.into())),
            Constructor {
                kind: ConstructorKind::Polymorphic { hash },
                arity,
                ..
            } => (u32::MAX, (arity > 0, hash.into())),
            // An exception with arguments is a block, and blocks go by their size first.
            Constructor {
                arity, identity, ..
            } => (
                u32::MAX - 1,
                (arity == 0, ((arity as i64) << 32) + identity.0),
            ),
        }
    }

    /// Two constructors with these names that are of one type.
    fn relatives(&self, first: Tag, second: Tag) -> Option<(Tag, Tag)> {
        let guesses = self
            .namesakes(first)
            .flat_map(|a| self.namesakes(second).map(move |b| (a, b)));
        std::iter::once((first, second))
            .chain(guesses)
            .find(|&(a, b)| self.place(a).0 == self.place(b).0)
    }

    pub fn are_related(&self, first: Tag, second: Tag) -> bool {
        self.relatives(first, second).is_some()
    }

    /// The order of two constructors, as OCaml's `compare` has it.
    pub fn order(&self, first: Tag, second: Tag) -> Ordering {
        if self.matches(first, second) {
            return Ordering::Equal;
        }
        let (first, second) = self.relatives(first, second).unwrap_or((first, second));
        self.place(first)
            .1
            .cmp(&self.place(second).1)
            .then(first.0.cmp(&second.0))
    }

    /// The shape of a record with these fields, each with whether it is mutable.
    pub fn record_shape(&mut self, declared: &[(NameId, bool)], layout: Layout) -> ShapeId {
        let key = (declared.to_vec(), layout);
        if let Some(&id) = self.record_shapes.get(&key) {
            return id;
        }
        let (fields, mutable): (Vec<_>, Vec<_>) = declared.iter().copied().unzip();
        let id = ShapeId::next(&self.shapes);
        for &field in &fields {
            self.shapes_by_field.entry(field).or_default().push(id);
        }
        let kind = if mutable.contains(&true) {
            Kind::MutableRecord
        } else {
            Kind::Record
        };
        let shape = Shape::new(fields.into(), mutable.into(), kind.tag(id.0), false);
        self.shapes.push(Shape { layout, ..shape });
        self.has_unboxed |= layout == Layout::Unboxed;
        self.record_shapes.insert(key, id);
        id
    }

    /// The shape of a module with these members.
    pub fn module_shape(&mut self, members: &[NameId]) -> ShapeId {
        if let Some(&id) = self.module_shapes.get(members) {
            return id;
        }
        let id = ShapeId::next(&self.shapes);
        let mutable = vec![false; members.len()].into();
        self.shapes.push(Shape::new(
            members.into(),
            mutable,
            Kind::Record.tag(id.0),
            true,
        ));
        self.module_shapes.insert(members.to_vec(), id);
        id
    }

    /// The integer that OCaml represents a constant constructor by, or the tag of one with arguments.
    pub fn number_of(&self, tag: Tag) -> i64 {
        match self.constructor(tag).kind {
            ConstructorKind::Variant { rank, .. } => rank.into(),
            ConstructorKind::Polymorphic { hash } => hash.into(),
            ConstructorKind::Exception { .. } => 0,
        }
    }

    #[inline]
    pub fn shape(&self, id: ShapeId) -> &Shape {
        &self.shapes[id]
    }

    /// Whether some record that has this field has a mutable one.
    pub fn may_be_mutable(&self, field: NameId) -> bool {
        self.shapes_with(field)
            .any(|id| self.shape(id).mutable.contains(&true))
    }

    /// The shapes that have a field, latest first.
    pub fn shapes_with(&self, field: NameId) -> impl Iterator<Item = ShapeId> {
        self.shapes_by_field
            .get(&field)
            .into_iter()
            .flatten()
            .rev()
            .copied()
    }
}
