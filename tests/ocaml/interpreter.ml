(* A whole program: type inference and evaluation for a small functional language. *)
type expr =
  | Int of int
  | Bool of bool
  | Var of string
  | Fun of string * expr
  | App of expr * expr
  | Let of string * expr * expr
  | Rec of string * string * expr * expr
  | If of expr * expr * expr
  | Op of string * expr * expr
  | Pair of expr * expr

type typ = TInt | TBool | Arrow of typ * typ | Product of typ * typ | Unknown of unknown ref | Generic of int
and unknown = Free of { id : int; mutable level : int } | Bound of typ

module Env = Map.Make (String)

exception Type_error of string

let fresh =
  let counter = ref 0 in
  fun level ->
    incr counter;
    Unknown (ref (Free { id = !counter; level }))

let rec resolve = function Unknown { contents = Bound t } -> resolve t | t -> t

let show_type t =
  let names = Hashtbl.create 8 in
  let name id =
    if not (Hashtbl.mem names id) then Hashtbl.add names id (Char.chr (97 + Hashtbl.length names));
    Printf.sprintf "'%c" (Hashtbl.find names id)
  in
  let rec show ~nested t =
    let wrap text = if nested then "(" ^ text ^ ")" else text in
    match resolve t with
    | TInt -> "int"
    | TBool -> "bool"
    | Generic id | Unknown { contents = Free { id; _ } } -> name id
    | Arrow (a, b) -> let left = show ~nested:true a in wrap (left ^ " -> " ^ show ~nested:false b)
    | Product (a, b) -> wrap (show ~nested:true a ^ " * " ^ show ~nested:true b)
    | Unknown _ -> assert false
  in
  show ~nested:false t

let rec occurs cell level t =
  match resolve t with
  | Unknown other when other == cell -> raise (Type_error "an infinite type")
  | Unknown { contents = Free free } -> free.level <- min free.level level
  | Arrow (a, b) | Product (a, b) -> occurs cell level a; occurs cell level b
  | _ -> ()

let rec unify a b =
  match (resolve a, resolve b) with
  | Unknown x, Unknown y when x == y -> ()
  | Unknown ({ contents = Free { level; _ } } as cell), t | t, Unknown ({ contents = Free { level; _ } } as cell) ->
      occurs cell level t;
      cell := Bound t
  | Arrow (a, b), Arrow (c, d) | Product (a, b), Product (c, d) -> unify a c; unify b d
  | TInt, TInt | TBool, TBool -> ()
  | a, b -> raise (Type_error (show_type a ^ " against " ^ show_type b))

let rec map_leaves f t =
  match resolve t with
  | Arrow (a, b) -> Arrow (map_leaves f a, map_leaves f b)
  | Product (a, b) -> Product (map_leaves f a, map_leaves f b)
  | leaf -> f leaf

let generalize outer = map_leaves (function Unknown { contents = Free { id; level } } when level > outer -> Generic id | t -> t)

let instantiate level t =
  let seen = ref [] in
  let copy id = try List.assoc id !seen with Not_found -> seen := (id, fresh level) :: !seen; List.assoc id !seen in
  map_leaves (function Generic id -> copy id | t -> t) t

let rec infer env level = function
  | Int _ -> TInt
  | Bool _ -> TBool
  | Var x -> (match Env.find_opt x env with Some t -> instantiate level t | None -> raise (Type_error ("no " ^ x)))
  | Fun (x, body) -> let t = fresh level in Arrow (t, infer (Env.add x t env) level body)
  | App (f, a) -> let result = fresh level in unify (infer env level f) (Arrow (infer env level a, result)); result
  | Let (x, e, body) -> infer (Env.add x (generalize level (infer env (level + 1) e)) env) level body
  | Rec (f, x, e, body) ->
      let t = fresh (level + 1) in
      unify t (infer (Env.add f t env) (level + 1) (Fun (x, e)));
      infer (Env.add f (generalize level t) env) level body
  | If (c, a, b) -> unify (infer env level c) TBool; let t = infer env level a in unify t (infer env level b); t
  | Op (op, a, b) -> List.iter (fun e -> unify (infer env level e) TInt) [ a; b ]; if op = "<" then TBool else TInt
  | Pair (a, b) -> Product (infer env level a, infer env level b)

type value = Number of int | Truth of bool | Closure of (value -> value) | Both of value * value

let rec eval env = function
  | Int n -> Number n
  | Bool b -> Truth b
  | Var x -> Env.find x env
  | Fun (x, body) -> Closure (fun v -> eval (Env.add x v env) body)
  | App (f, a) -> (match eval env f with Closure f -> f (eval env a) | _ -> assert false)
  | Let (x, e, body) -> eval (Env.add x (eval env e) env) body
  | Rec (f, x, e, body) ->
      let rec self = Closure (fun v -> eval (env |> Env.add f self |> Env.add x v) e) in
      eval (Env.add f self env) body
  | If (c, a, b) -> eval env (if eval env c = Truth true then a else b)
  | Pair (a, b) -> Both (eval env a, eval env b)
  | Op (op, a, b) -> (
      match (op, eval env a, eval env b) with
      | "<", Number a, Number b -> Truth (a < b)
      | _, Number a, Number b -> Number (List.assoc op [ ("+", ( + )); ("-", ( - )); ("*", ( * )); ("/", ( / )) ] a b)
      | _ -> assert false)

let rec show_value out = function
  | Number n -> Printf.fprintf out "%d" n
  | Truth b -> Printf.fprintf out "%b" b
  | Closure _ -> output_string out "<fun>"
  | Both (a, b) -> Printf.fprintf out "(%a, %a)" show_value a show_value b

let () =
  let n = Var "n" and fib k = App (Var "fib", Op ("-", Var "n", Int k)) in
  [ Let ("id", Fun ("x", Var "x"), Pair (App (Var "id", Int 1), App (Var "id", Bool true)));
    Fun ("f", Fun ("g", Fun ("x", App (Var "f", App (Var "g", Var "x")))));
    Rec ("fib", "n", If (Op ("<", n, Int 2), n, Op ("+", fib 1, fib 2)), App (Var "fib", Int 11));
    Fun ("x", App (Var "x", Var "x")); If (Int 1, n, n); Op ("/", Int 1, Int 0) ]
  |> List.iteri (fun i e ->
         match show_type (infer Env.empty 0 e) with
         | t -> (try Printf.printf "%d : %s = %a\n" i t show_value (eval Env.empty e) with Division_by_zero -> print_endline "zero")
         | exception Type_error why -> Printf.printf "%d is ill-typed: %s\n" i why)
