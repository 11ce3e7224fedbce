(* Polymorphic variants, objects and GADTs. *)

type primary = [ `Red | `Blue ]

let exact = function `Red -> 0 | `Grey level -> level
let lenient = function `Red -> 0 | _ -> 1
let made = [ `Red; `Grey 1 ]
let narrowed = function #primary as colour -> Some colour | `Black -> None
let widened (colour : primary) = (colour :> [ primary | `Black ])
let rec size = function `Leaf -> 1 | `Node (left, right) -> size left + size right

let area shape = shape#width * shape#height
let origin = object method x = 0 method moved = {< >} end

class virtual named (name : string) =
  object (self)
    method name = name
    method virtual sound : string
    method private loud = String.uppercase_ascii self#sound
    method speak = name ^ self#loud
  end

class dog = object inherit named "dog" val mutable barks = 0 method sound = barks <- barks + 1; "woof" end
class ['a] cell (first : 'a) = object val mutable held = first method get = held method set x = held <- x end
class type folder = object method fold : 'a. ('a -> int -> 'a) -> 'a -> 'a end

let animals = [ (new dog :> named) ]
let held = (new cell 1)#get
let twice (source : folder) = (source#fold ( + ) 0, source#fold (fun all x -> x :: all) [])

type _ term =
  | Int : int -> int term
  | Less : int term * int term -> bool term
  | If : bool term * 'a term * 'a term -> 'a term
  | Pair : 'a term * 'b term -> ('a * 'b) term
  | First : ('a * 'b) term -> 'a term

let rec eval : type a. a term -> a = function
  | Int n -> n
  | Less (a, b) -> eval a < eval b
  | If (test, a, b) -> if eval test then eval a else eval b
  | Pair (a, b) -> (eval a, eval b)
  | First pair -> fst (eval pair)

type (_, _) equal = Refl : ('a, 'a) equal
type showable = Showable : 'a * ('a -> string) -> showable

let cast (type a b) (Refl : (a, b) equal) (x : a) : b = x
let show (Showable (x, to_string)) = to_string x
