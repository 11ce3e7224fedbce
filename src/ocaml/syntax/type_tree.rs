//! The part of the syntax tree that describes values and does not run: types, declarations and signatures.

use super::ast::{FunctorParameter, Item, Label, ModuleExpr, Name, Path};
use crate::source::Span;
use std::rc::Rc;

/// A path that may apply functors on its way, as in `Set.Make(String).t`.
#[derive(Clone, Debug)]
pub struct TypePath {
    pub path: Path,
    /// What the functors are applied to, in order.
    pub arguments: Vec<TypePath>,
}

#[derive(Clone, Debug)]
#[expect(
    dead_code,
    reason = "types are not checked, so no error names the place of one"
)]
pub struct Type {
    pub kind: Rc<TypeKind>,
    pub span: Span,
}

#[derive(Debug)]
#[expect(
    dead_code,
    reason = "types are not checked, so the names of their variables and members are not read"
)]
pub enum TypeKind {
    Any,
    Variable(Name),
    /// The parameters, and the result after the last arrow.
    Arrow(Vec<(Label, Type)>, Type),
    Tuple(Vec<Type>),
    Named(TypePath, Vec<Type>),
    /// `#c`.
    Class(TypePath, Vec<Type>),
    Alias(Type, Name),
    /// `'a 'b. t`, or `type a b. t`.
    Forall(Vec<Name>, Type),
    /// A row with no name is a type whose methods are included.
    Object {
        methods: Vec<(Option<Name>, Type)>,
        is_open: bool,
    },
    Variants(Bound, Vec<Row>),
    Package(ModuleType),
    Extension,
}

/// How a polymorphic variant type relates to its rows.
#[derive(Debug)]
#[expect(
    dead_code,
    reason = "types are not checked, so the least tags are not read"
)]
pub enum Bound {
    Exact,
    AtLeast,
    /// With the tags that it must have.
    AtMost(Vec<Name>),
}

#[derive(Debug)]
pub enum Row {
    Tag(Name, Vec<Type>),
    Included(Type),
}

#[derive(Clone, Debug)]
pub struct FieldDeclaration {
    pub name: Name,
    pub mutable: bool,
    pub declared: Type,
}

#[derive(Clone, Debug)]
pub enum Arguments {
    Tuple(Vec<Type>),
    Record(Vec<FieldDeclaration>),
}

#[derive(Clone, Debug)]
pub struct ConstructorDeclaration {
    pub name: Name,
    pub arguments: Arguments,
    /// What a GADT's constructor makes.
    pub result: Option<Type>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExtensionConstructor {
    Fresh(ConstructorDeclaration),
    Alias(Name, Path),
}

#[derive(Clone, Debug)]
pub enum Representation {
    Abstract,
    Variant(Vec<ConstructorDeclaration>),
    Record(Vec<FieldDeclaration>),
    Extensible,
}

#[derive(Clone, Debug)]
pub struct TypeDeclaration {
    pub name: Name,
    pub parameters: Vec<Type>,
    /// The type that it is equal to.
    pub manifest: Option<Type>,
    pub representation: Representation,
    pub constraints: Vec<(Type, Type)>,
    /// It is written with `:=`, and so is no part of its signature.
    pub is_substitution: bool,
}

#[derive(Clone, Debug)]
pub struct TypeDefinition {
    pub recursive: bool,
    pub declarations: Vec<TypeDeclaration>,
}

/// A `val` or an `external`.
#[derive(Clone, Debug)]
pub struct ValueDescription {
    pub name: Name,
    pub declared: Type,
    pub primitive: Option<Name>,
}

#[derive(Clone, Debug)]
pub enum ModuleType {
    Path(TypePath),
    Signature(Rc<[Specification]>),
    Functor(Rc<(FunctorParameter, ModuleType)>),
    With(Rc<ModuleType>, Rc<[Sharing]>),
    Of(ModuleExpr),
    /// `= M`, in a signature.
    Alias(Path),
    Extension,
}

/// One constraint after `with`.
#[derive(Clone, Debug)]
pub struct Sharing {
    pub target: Path,
    pub definition: Shared,
    /// It is written with `:=`, which removes the target.
    pub removes: bool,
}

#[derive(Clone, Debug)]
pub enum Shared {
    Type(Vec<Type>, Type),
    Module(TypePath),
    ModuleType(ModuleType),
}

#[derive(Clone, Debug)]
pub enum Specification {
    Value(ValueDescription),
    Classes(Vec<(Name, ClassType)>),
    /// One module, or several that are recursive.
    Modules(Vec<(Name, ModuleType)>),
    /// `module M := N`.
    ModuleSubstitution(Name, TypePath),
    Include(ModuleType),
    /// Types, exceptions, module types, class types, extensions and `open`, which read as they do in a structure.
    Item(Item),
}

#[derive(Clone, Debug)]
#[expect(
    dead_code,
    reason = "types are not checked, so the labels of parameters are not read"
)]
pub enum ClassType {
    Path(Vec<Type>, TypePath),
    /// With the type of `self`.
    Object(Option<Type>, Vec<ClassSpecification>),
    Arrow(Label, Type, Box<ClassType>),
    Open(Path, Box<ClassType>),
}

#[derive(Clone, Debug)]
#[expect(
    dead_code,
    reason = "types are not checked, so the names of methods are not read"
)]
pub enum ClassSpecification {
    Inherit(ClassType),
    Variable(Name, Type),
    Method(Name, Type),
    Constraint(Type, Type),
}
