(* Literals, operators, binding operators, attributes and the rest of the surface. (* "*)" nests *) *)
[@@@warning "-a"]
let ( +| ) a b = (a * 10) + b and ( **> ) a b = (a * 10) + b and ( !! ) a = a + 1 and ( ~% ) a = -a
let () = Printf.printf "%d %d %d %d\n" (1 +| 2 +| 3) (1 **> 2 **> 3) (!!1 * 2) ~%4;;
print_string "bare "; print_endline "expression";;
Printf.printf "%d %d %d %d %d\n" 0xff 0o17 0b101 1_000 (-0x10);;
Printf.printf "%g %g %g %g\n" 1e3 1_0.5 0x1p4 (-. 2. ** 2.);;
print_endline "tab\t\065\x42\o103\u{e9} \"q\" \\ joined \
               here";;
print_endline {|raw \n "text"|}; print_endline {id|with |} inside|id};;
List.iter (fun c -> Printf.printf "%d " (Char.code c)) [ '\''; '"'; '\\'; '\n'; '\ '; '\255'; '\x41' ];;
let x' = 1 and _y = 2 in print_int (x' - -_y); print_newline ();;
let ( let* ) = Option.bind
let ( let+ ) o f = Option.map f o
let ( and+ ) a b = match (a, b) with Some a, Some b -> Some (a, b) | _ -> None
let sum = let* a = Some 1 in let+ b = Some 2 and+ c = Some 3 and+ d = Some 4 in a + b + c + d
let () = print_int (Option.get sum); print_newline ()
let ( .%[] ) table key = Hashtbl.find table key
let ( .%[]<- ) table key value = Hashtbl.replace table key value
let () = let t = Hashtbl.create 1 in t.%["k"] <- 5; print_int t.%["k"]; print_newline ()
let[@inline] twice (type a) (f : a -> a) (x : a) : a = f (f x) [@@ocaml.doc "twice"]
let () = print_int ((twice [@inlined]) succ 1); print_newline ()
let () = if true then if false then print_string "a" else print_string "b"; print_endline "c"
let () = begin match 1 with 1 -> print_string "one"; | _ -> () end; begin end; print_newline ()
let () = print_int (1 + if true then 2 else 3 * 4); print_int (2 * match 1 with n -> n + 1); print_int (- 1 + 2)
let () = print_int (7 / -2); print_int (-7 mod 2); print_int (1 lsl 2 lsl 1); print_int (-16 asr 2); print_newline ()
let () = Printf.printf "%d %d %b\n" (max_int + 1) (min_int - 1) (max_int * 2 = -2)
let () = let a = [| [| 1; 2 |]; [| 3; 4; |] |] in a.(1).(0) <- a.(0).(1) + 5; print_int a.(1).(0); print_char "abc".[1]
let () = for i = 3 downto 1 do print_int i done; while false do () done; print_newline ()
let rec ones = 1 :: twos and twos = 2 :: ones
let () = print_int (List.nth ones 7); print_int (List.nth twos 7); print_newline ()
type ring = { value : int; mutable next : ring }
let rec ring = { value = 9; next = ring }
type 'a stream = Cons of 'a * 'a stream Lazy.t
let rec nines = Cons (9, lazy nines)
let () = let (Cons (_, lazy (Cons (n, _)))) = nines in print_int (n + ring.next.next.value); print_newline ()
let rec memo = let calls = ref 0 in fun n -> incr calls; if n = 0 then !calls else memo (n - 1)
let () = print_int (memo 4); print_newline ()
type 'a poly = { run : 'b. 'b -> 'b } [@@unboxed]
type nonrec pair = int * int and +'a box = private Box of 'a constraint 'a = int
let () = print_int ({ run = (fun x -> x) }.run 3 :> int); print_newline ()
let () = let open List in let module S = String in print_int (length [ 1 ] + S.length "ab" + Array.(length [| 1 |]))
let () = print_endline (String.concat "," List.[ string_of_int (length []) ])
external plus : int -> int -> int = "%addint"
let () = print_int (List.fold_left plus 0 [ 1; 2 ] |> ( * ) 2 |> ( ~- )); print_newline ()
let () = Printf.printf "%b %b %b\n" (not true || true && false) (1 :: [] @ [ 2 ] = [ 1; 2 ]) ("a" ^ "b" < "b")
let constant () = "text" and fresh x = [ x ]
let () = Printf.printf "%b %b %b\n" (constant () == constant ()) (fresh 1 == fresh 1) ([] == [])
let () = Printf.printf "%d %s %s\n" __LINE__ (Filename.basename __FILE__) __LOC__
