"""The enquiry that a form or a call of the API means."""

from railplan.actions import quote as action
from railplan.desk.forms import Enquiry
from railplan.desk.shelf import code_in
from railplan.plan.model import Plan


def enquiry_of(plan: Plan, asked: Enquiry) -> action.Enquiry:
    return action.enquiry_for(
        plan, code_in(asked.origin), code_in(asked.destination), asked.on, asked.wagon_type, asked.cargo
    )
