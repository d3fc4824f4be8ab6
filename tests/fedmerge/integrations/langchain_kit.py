"""Rows of (id, text, score) as LangChain's documents and retrievers."""

import inspect

from langchain_core.documents import Document
from langchain_core.retrievers import BaseRetriever

from fedmerge.langchain import FederatedRetriever

K = "k"
WEIGHTS = "weights"
ASYNC_METHOD = "_aget_relevant_documents"


def _documents(rows):
    return [
        Document(text, id=id, metadata={} if score is None else {"score": score}) for id, text, score in rows
    ]


def retriever(rows_of):
    """It is async-only if the function is."""

    class Plain(BaseRetriever):
        def _get_relevant_documents(self, query):
            return _documents(rows_of(query))

    class Awaited(BaseRetriever):
        def _get_relevant_documents(self, query):
            raise NotImplementedError

        async def _aget_relevant_documents(self, query):
            return _documents(await rows_of(query))

    return Awaited() if inspect.iscoroutinefunction(rows_of) else Plain()


federated = FederatedRetriever
search = FederatedRetriever.invoke
asearch = FederatedRetriever.ainvoke


def texts(results):
    return [document.page_content for document in results]
