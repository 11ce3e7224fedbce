(* In OCaml 5 a key's seeded hash function has a name of its own. *)

module type SeededHashedType = sig
  type t
  val equal : t -> t -> bool
  val seeded_hash : int -> t -> int
end

module MakeSeeded (Key : SeededHashedType) =
  MakeSeeded (struct let equal = Key.equal let hash = Key.seeded_hash end)
