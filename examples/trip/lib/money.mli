(** An amount in cents. *)
type t = int

val of_euros : int -> int -> t
val to_string : t -> string

(** [split amount ways] gives shares that add up to [amount] and differ by at most a cent. *)
val split : t -> int -> t list
