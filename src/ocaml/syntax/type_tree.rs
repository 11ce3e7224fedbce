//! The part of the syntax tree that describes values and does not run: types, declarations and signatures.

use super::ast::{Component, FunctorParameter, Item, Label, ModuleExpr, Name, Path};
use crate::source::Span;
use std::rc::Rc;

/// A path that may apply functors on its way, as in `Set.Make(String).t`.
#[derive(Clone, Debug)]
pub struct TypePath {
    pub path: Path,
    /// What the functors are applied to, in order, each with the position of its functor in the path.
    pub arguments: Vec<(usize, TypePath)>,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: Rc<TypeKind>,
    pub span: Span,
}

#[derive(Debug)]
pub enum TypeKind {
    Any,
    Variable(Name),
    /// The parameters, and the result after the last arrow.
    Arrow(Vec<(Label, Type)>, Type),
    Tuple(Vec<Type>),
    LabelledTuple(Vec<Component<Type>>),
    /// `(module M : S) -> t`, in which `t` may name `M`.
    Dependent(Label, Name, ModuleType, Type),
    Named(TypePath, Vec<Type>),
    /// `#c`.
    Class(TypePath, Vec<Type>),
    Alias(Type, Name),
    /// `'a 'b. t`.
    Forall(Vec<Name>, Type),
    /// `type a b. t`. In a pattern, `C (type a b) p` is `C (p : type a b. _)`.
    NewTypes(Vec<Name>, Type),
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

/// The sign before a type's parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variance {
    Covariant,
    Contravariant,
    Unmarked,
}

#[derive(Clone, Debug)]
pub struct TypeDeclaration {
    pub name: Name,
    pub parameters: Vec<(Variance, Type)>,
    pub is_private: bool,
    /// The type that it is equal to.
    pub manifest: Option<Type>,
    pub representation: Representation,
    pub constraints: Vec<(Type, Type)>,
    /// The declaration is written with `:=`, and so is no part of its signature.
    pub is_substitution: bool,
    /// What its attributes ask for.
    pub layout: crate::ocaml::value::Layout,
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
    pub native: Option<Box<NativeFunction>>,
}

/// The C function that native code calls for an `external`, where that has a name of its own.
#[derive(Clone, Debug)]
pub struct NativeFunction {
    pub name: Name,
    /// The parts of the declaration that `[@unboxed]` or `[@untagged]` applies to. Each is a token of a type, or all of it.
    pub unboxed: Vec<Span>,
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
    /// The constraint is written with `:=`, which removes the target.
    pub removes: bool,
}

#[derive(Clone, Debug)]
pub enum Shared {
    Type(TypeDeclaration),
    Module(TypePath),
    ModuleType(ModuleType),
}

#[derive(Clone, Debug)]
pub enum Specification {
    Value(ValueDescription),
    Classes(Vec<(ClassHead, ClassType)>),
    Module(Name, ModuleType),
    RecursiveModules(Vec<(Name, ModuleType)>),
    /// `module M := N`.
    ModuleSubstitution(Name, TypePath),
    Include(ModuleType),
    /// Types, exceptions, module types, class types, extensions and `open`, which read as they do in a structure.
    Item(Item),
}

/// `virtual ['a] name`.
#[derive(Clone, Debug)]
pub struct ClassHead {
    pub name: Name,
    pub parameters: Vec<Type>,
    pub is_virtual: bool,
}

/// An instance variable's or a method's name, with the words before it.
#[derive(Clone, Debug)]
pub struct Member {
    pub name: Name,
    pub is_mutable: bool,
    pub is_private: bool,
    pub is_virtual: bool,
}

#[derive(Clone, Debug)]
pub enum ClassType {
    Path(Vec<Type>, TypePath),
    /// With the type of `self`.
    Object(Option<Type>, Vec<ClassSpecification>),
    Arrow(Label, Type, Box<ClassType>),
    Open(Path, Box<ClassType>),
}

#[derive(Clone, Debug)]
pub enum ClassSpecification {
    Inherit(ClassType),
    Variable(Member, Type),
    Method(Member, Type),
    Constraint(Type, Type),
}
