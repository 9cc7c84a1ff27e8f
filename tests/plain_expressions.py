"""Random expressions, and their value on one arc in fractions. Python's parser reads them here."""

import ast
import operator
from datetime import date
from fractions import Fraction

LEAVES = (
    *(
        "score",
        "priority",
        "own(score)",
        "own(priority)",
        "donor.age",
        "(recipient.cpra * 3)",
        "2",
        "0.1",
        "7.25",
    ),
    "default(recipient.previous_runs, 2)",
    "days(recipient.listed, '2020-03-01')",
    "(donor.blood_group == recipient.blood_group)",
    "(donor.agent != recipient.agent)",
    "(donor.blood_group in ['O', 'B'])",
)
FORMS = (
    *(f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "<", "<=", ">", ">=", "==", "!=", "and", "or")),
    *("{} - {} * {}", "({} / (abs({}) + 0.3))", "({} < {} <= {})", "(not {})", "-{}", "min({}, {})"),
    *("max({}, {}, {})", "round({}, 1)", "round({}, -1)", "({} not in [0, 2])"),
)


def random_expression(rng, columns=(), depth=3):
    if not depth or rng.random() < 0.15:
        return rng.choice((*LEAVES, *columns, *(f"own({name})" for name in columns)))
    return rng.choice(FORMS).format(*(random_expression(rng, columns, depth - 1) for _ in range(3)))


def rounded(number, digits):
    unit = Fraction(10) ** -int(digits)
    return int(abs(number) / unit + Fraction(1, 2)) * unit * (-1 if number < 0 else 1)


OPERATIONS = {
    **{"Add": operator.add, "Sub": operator.sub, "Mult": operator.mul, "USub": operator.neg},
    **{"Lt": operator.lt, "LtE": operator.le, "Gt": operator.gt, "GtE": operator.ge, "Not": operator.not_},
    **{"Eq": operator.eq, "NotEq": operator.ne, "And": all, "Or": any},
    **{"min": min, "max": max, "abs": abs, "round": rounded},
    "Div": lambda a, b: rounded(Fraction(a) / b, 6),
    "In": lambda a, b: a in b,
    "NotIn": lambda a, b: a not in b,
    "default": lambda a, b: b if a is None else a,
    "days": lambda a, b: (date.fromisoformat(b) - date.fromisoformat(a)).days,
}


def evaluate(text, pool, columns, arc):
    details = pool.details
    donor, head = details.donor[arc], details.head[arc]

    def exact(entry):
        return entry if entry is None or isinstance(entry, str) else Fraction(repr(float(entry)))

    def apply(sign, *operands):
        return OPERATIONS[type(sign).__name__](*operands)

    def value(node):
        match node:
            case ast.Constant(constant):
                return exact(constant)
            case ast.List(items):
                return [value(item) for item in items]
            case ast.Name(name) if name in columns:
                return evaluate(columns[name], pool, columns, arc)
            case ast.Name(name):
                return exact(details.columns[name][arc])
            case ast.Attribute(ast.Name(person), "agent"):
                return pool.agents[pool.owner[details.donor_vertex[donor] if person == "donor" else head]]
            case ast.Attribute(ast.Name("donor"), name):
                return exact(details.donor_attributes[name][donor])
            case ast.Attribute(_, name):
                return exact(details.recipient_attributes[name.replace("previous_", "Previous ")][head])
            case ast.Call(ast.Name("own"), [ast.Name(name)]):
                own = [a for a in range(len(details.head)) if details.tail[a] == details.head[a] == head]
                return max((evaluate(name, pool, columns, a) for a in own), default=0)
            case ast.Call(ast.Name(name), arguments):
                return OPERATIONS[name](*map(value, arguments))
            case ast.UnaryOp(sign, operand):
                return apply(sign, value(operand))
            case ast.BinOp(left, sign, right):
                return apply(sign, value(left), value(right))
            case ast.BoolOp(sign, operands):
                return apply(sign, map(value, operands))
            case ast.Compare(left, signs, others):
                operands = [value(each) for each in (left, *others)]
                return all(map(apply, signs, operands, operands[1:]))

    return Fraction(value(ast.parse(text, mode="eval").body))
